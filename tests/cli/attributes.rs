//! Access control lists and other extended attributes.

#![cfg(target_os = "linux")]

use std::os::unix::fs::MetadataExt;

use crate::sandbox::Sandbox;

const ACL: &str = "system.posix_acl_access";

/// A list as Linux keeps it: the owner and user 1234 may write, and the group and others may do nothing.
fn acl() -> Vec<u8> {
    let entries =
        [(1u16, 6u16, u32::MAX), (2, 6, 1234), (4, 0, u32::MAX), (16, 6, u32::MAX), (32, 0, u32::MAX)];
    let entry = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    2u32.to_le_bytes().into_iter().chain(entries.into_iter().flat_map(entry)).collect()
}

/// Returns false where the temporary folder's file system has no such attribute.
fn set(dir: &Sandbox, file: &str, name: &str, value: &[u8]) -> bool {
    match xattr::set(dir.path(file), name, value) {
        Err(error) if error.kind() == std::io::ErrorKind::Unsupported => false,
        result => result.map(|()| true).unwrap(),
    }
}

#[test]
fn a_list_goes_with_the_file_so_that_its_mask_does_not_become_the_groups_rights() {
    let dir = Sandbox::new();
    if set(&dir, "a.ppm", ACL, &acl()) {
        assert!(!dir.ok("imgz compress --rm a.ppm && imgz decompress a.ppm.imgz").err.contains("warning"));
        for name in ["a.ppm.imgz", "a.ppm"] {
            assert_eq!(xattr::get(dir.path(name), ACL).unwrap(), Some(acl()));
        }
    }
}

#[test]
fn a_folders_default_list_gives_nobody_new_rights() {
    let dir = Sandbox::new();
    dir.ok("mkdir out && chmod 660 a.ppm");
    if set(&dir, "out", "system.posix_acl_default", &acl()) {
        dir.ok("imgz compress a.ppm --out-dir out");
        let output = dir.path("out/a.ppm.imgz");
        assert_eq!(
            (xattr::get(&output, ACL).unwrap(), output.metadata().unwrap().mode() & 0o777),
            (None, 0o660)
        );
    }
}

#[test]
fn rm_names_the_attributes_that_go_with_the_input() {
    let dir = Sandbox::new();
    for (input, subcommand) in [("a.ppm", "compress"), ("a.ppm.imgz", "decompress")] {
        if set(&dir, input, "user.rating", b"5") {
            let report = &dir.ok(&format!("imgz {subcommand} --rm --json {input}")).json()[0];
            assert!(report["warnings"][0].as_str().unwrap().ends_with(": user.rating"), "{report}");
        }
    }
}
