//! Written by `cargo bench --bench train`. Changing a value changes the format.

use super::tuning::{PlaneTuning, Tuning};

/// The constants in use.
pub static TRAINED: Tuning = [
    PlaneTuning {
        weights: [
            0.15, -0.15, -0.1, -0.02, 0.03, -0.1, 0.0, 0.3, 0.0, 0.0, 0.02, 0.03, 0.0, 0.0, 0.0, 0.0, 0.0,
        ],
        activity: [1.2, 1.1, 0.6, 1.2, 0.75, 0.7, 0.1, 0.0, 0.0, 0.0],
        follow: [0.25, 0.3],
        damping: [100.0, 6.0, 60.0, 8.0],
        warm_up: [1.5, 16.0],
        prior: [1.0, 0.14, 0.03],
    },
    PlaneTuning {
        weights: [
            0.15, -0.15, -0.1, -0.02, 0.03, -0.1, 0.0, 0.3, 0.0, 0.0, 0.02, 0.03, 0.0, 0.0, 0.0, 0.0, 0.0,
        ],
        activity: [1.2, 1.1, 0.6, 1.2, 0.75, 0.7, 0.1, 0.3, 0.1, 0.0],
        follow: [0.25, 0.3],
        damping: [100.0, 6.0, 60.0, 8.0],
        warm_up: [1.5, 16.0],
        prior: [1.0, 0.14, 0.03],
    },
    PlaneTuning {
        weights: [
            0.15, -0.15, -0.1, -0.02, 0.03, -0.1, 0.0, 0.3, 0.0, 0.0, 0.02, 0.03, 0.0, 0.0, 0.0, 0.0, 0.0,
        ],
        activity: [1.2, 1.1, 0.6, 1.2, 0.75, 0.7, 0.1, 0.4, 0.1, 0.2],
        follow: [0.25, 0.3],
        damping: [100.0, 6.0, 60.0, 8.0],
        warm_up: [1.5, 16.0],
        prior: [1.0, 0.14, 0.03],
    },
];
