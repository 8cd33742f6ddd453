"""The method of m-explore's map_merge, with OpenCV: AKAZE, the affine matcher and estimator."""

import math

import numpy as np

from resilient_field_recovery.grid.pose import Pose
from resilient_field_recovery.grid.resample import Raster

try:
    import cv2
except ImportError:
    cv2 = None

AVAILABLE = hasattr(cv2, "AKAZE_create")  # OpenCV 5 has dropped it
_CONFIDENCE = 1.0  # map_merge's default


def baseline(fixed: Raster, moving: Raster) -> Pose | None:
    """The pose of one map's frame in another's, if the method finds one."""
    cv2.setNumThreads(1)
    cv2.setRNGSeed(0)
    finder = cv2.AKAZE_create()
    # It reads a map's bytes as shades: free 0, wall 100, unknown 255.
    images = [np.ascontiguousarray(one.levels).view(np.uint8) for one in (fixed, moving)]
    features = [cv2.detail.computeImageFeatures2(finder, image) for image in images]
    try:
        matches = cv2.detail.AffineBestOf2NearestMatcher(False, False, 0.3, 6).apply2(features)
        if matches[1].confidence < _CONFIDENCE:
            return None
        _, cameras = cv2.detail.AffineBasedEstimator().apply(features, matches, None)
        for camera in cameras:
            camera.R = camera.R.astype(np.float32)
        adjuster = cv2.detail.BundleAdjusterAffinePartial()
        adjuster.setConfThresh(_CONFIDENCE)
        done, cameras = adjuster.apply(features, matches, cameras)
    except cv2.error:  # too few features
        return None
    if not (done and np.linalg.det(cameras[1].R.astype(float))):
        return None
    # Each camera takes the common image to its own. The scale is dropped, about the map's middle.
    between = cameras[0].R.astype(float) @ np.linalg.inv(cameras[1].R.astype(float))
    height, width = moving.levels.shape
    x, y, _ = between @ [(width - 1) / 2, (height - 1) / 2, 1]
    yaw = math.atan2(between[1, 0], between[0, 0])
    middle = Pose((x + 0.5) * fixed.resolution, (y + 0.5) * fixed.resolution, yaw)
    own = moving.origin.compose(Pose(width * moving.resolution / 2, height * moving.resolution / 2))
    return fixed.origin.compose(middle).compose(own.inverse())
