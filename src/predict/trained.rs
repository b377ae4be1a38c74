//! Written by `cargo bench --bench train`. Changing a value changes the format.

use super::tuning::{PlaneTuning, Tuning};

/// The constants in use.
#[rustfmt::skip]
#[allow(clippy::approx_constant)]
pub static TRAINED: Tuning = [
    PlaneTuning {
        weights: [0.162, -0.004, -0.058, -0.027, 0.262, -0.005, 0.018, -0.025, 0.057, 0.024, 0.0, 0.0, 0.0, 0.0],
        activity: [0.738, 2.052, 0.675, 1.456, 2.216, 0.0, 0.0],
        follow: [0.44, 0.504],
        damping: [83.333, 3.938, 100.8, 2.806, 0.36],
        warm_up: [3.36, 12.0],
        prior: [1.891, 0.14, 0.166],
    },
    PlaneTuning {
        weights: [0.143, -0.111, 0.036, -0.001, 0.216, -0.109, -0.102, 0.069, 0.059, 0.042, -0.011, -0.03, 0.0, 0.0],
        activity: [0.686, 1.629, 0.438, 0.98, 2.054, 0.146, 0.1],
        follow: [0.33, 0.496],
        damping: [133.334, 15.36, 63.636, 6.461, 0.515],
        warm_up: [3.36, 10.0],
        prior: [0.481, 0.14, 0.041],
    },
    PlaneTuning {
        weights: [0.146, -0.082, 0.033, -0.02, 0.183, -0.069, -0.094, 0.064, 0.095, 0.083, 0.075, 0.295, -0.043, -0.038],
        activity: [0.654, 1.616, 0.373, 0.7, 1.907, 0.698, 0.286],
        follow: [0.42, 0.523],
        damping: [85.714, 5.384, 78.0, 1.115, 0.3],
        warm_up: [2.34, 5.102],
        prior: [0.484, 0.14, 0.02],
    },
];
