//! A Hilbert curve through the space. What is near on it is near in the space.

use fedstep_core::ObjectHandle;
use serde::{Deserialize, Serialize};

use crate::vocabulary::{Point, Space};

/// An agent's place on the curve. Its id orders it among those at one point, or without a position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CurveKey(pub(crate) u64);

/// Load at a place on the curve.
pub(crate) type Sample = (CurveKey, f32);

impl CurveKey {
    pub(crate) fn new(space: Space, position: Option<Point>, id: ObjectHandle) -> Self {
        let side = space.size()[0].max(space.size()[1]);
        let [x, y] =
            space.wrap(position.unwrap_or_default()).map(|at| (at / side * 65536.0) as u16);
        Self(u64::from(fast_hilbert::xy2h(x, y, 16)) << 32 | u64::from(id.get() as u32))
    }
}
