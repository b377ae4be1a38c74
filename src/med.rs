//! The median edge detector of LOCO-I.

/// Predicts a sample from its west, north and north-west neighbours: the plane through them, held
/// between west and north so that it follows an edge.
#[inline(always)]
pub fn med(w: i32, n: i32, nw: i32) -> i32 {
    (w + n - nw).min(w.max(n)).max(w.min(n))
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_is_the_three_way_rule_of_the_standard() {
        for (w, n, nw) in (0..512).map(|i| (i & 7, i >> 3 & 7, i >> 6)) {
            let expected = if nw >= i32::max(w, n) {
                w.min(n)
            } else if nw <= w.min(n) {
                w.max(n)
            } else {
                w + n - nw
            };
            assert_eq!(super::med(w, n, nw), expected);
        }
    }
}
