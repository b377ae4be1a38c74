//! Each stage of the `fast` level on the sample photo, and the modes of `default`, on every form of the kernels.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use imgz::internals::*;

fn stages(criterion: &mut Criterion, backend: Backend, tile: Tile) {
    let (cpu, strips) = (backend.cpu(), Strips::<LANES>::new(tile.shape.width));
    let (steps, live) = (strips.steps, live_masks(strips));
    let blank = vec![[0u8; LANES]; steps];
    let mut group = criterion.benchmark_group(format!("{backend:?}"));
    group.throughput(Throughput::BytesDecimal(tile.shape.bytes() as u64)).sample_size(20);

    // Each stage runs once to make the next one's input: rows of steps, three planes to an image row.
    let mut planes = vec![blank.clone(); 3 * tile.shape.height];
    let mut columns = Columns::new(cpu, strips, 3);
    let mut transform = |planes: &mut [Vec<Octets>]| {
        for (pixels, rows) in tile.rows.iter().zip(planes.chunks_mut(3)) {
            columns.split(pixels);
            for (plane, row) in Colour::RedFirst.planes(&[0, 1, 2]).into_iter().zip(rows) {
                plane.extract(cpu, &columns.columns, 3, row);
            }
        }
    };
    transform(&mut planes);
    group.bench_function("transform", |bencher| bencher.iter(|| transform(black_box(&mut planes))));

    let mut residuals = planes.clone();
    let predict = |residuals: &mut [Vec<Octets>]| {
        let mut above = [(); 3].map(|()| blank.clone());
        for (i, (row, plane)) in residuals.iter_mut().zip(&planes).enumerate() {
            row.copy_from_slice(plane);
            Predictor::Med.forward(cpu, &mut above[i % 3], row);
        }
    };
    predict(&mut residuals);
    group.bench_function("predict", |bencher| bencher.iter(|| predict(black_box(&mut residuals))));

    let mut contexts = planes.clone();
    let find = |contexts: &mut [Vec<Octets>]| {
        let (mut activity, mut earlier) = ([(); 3].map(|()| Activity::new(steps)), blank.clone());
        for (i, (contexts, residuals)) in contexts.iter_mut().zip(&residuals).enumerate() {
            activity[i % 3].find(cpu, i % 3 == 0, &mut earlier, residuals, &live, contexts);
        }
    };
    find(&mut contexts);
    group.bench_function("context", |bencher| bencher.iter(|| find(black_box(&mut contexts))));

    group.bench_function("rice", |bencher| {
        bencher.iter(|| {
            let mut rice = RiceWriter::new(cpu, steps);
            for (contexts, residuals) in contexts.iter().zip(&residuals) {
                rice.write(RiceMap::START, contexts, residuals, &live);
            }
            rice.finish(|streams| _ = black_box(streams));
        });
    });
    for mode in [&fixed::MODE, &linear::MODE] {
        group.bench_function(mode.name, |bencher| bencher.iter(|| mode.encode(tile, cpu, &mut Vec::new())));
    }
    group.finish();
}

fn main() {
    let photo = image::open(concat!(env!("CARGO_MANIFEST_DIR"), "/samples/photo.png"))
        .expect("the sample")
        .into_rgb8();
    let shape = Shape {
        width: photo.width() as usize,
        height: photo.height() as usize,
        channels: 3,
        sample_bytes: 1,
    };
    let rows: Vec<_> = photo.as_raw().chunks(shape.row_bytes()).collect();
    let mut criterion = Criterion::default().configure_from_args();
    for backend in Backend::ALL {
        stages(&mut criterion, backend, Tile { shape, rows: &rows });
    }
    criterion.final_summary();
}
