"""Regions from segmented images: read the labels, trace the cracks between them, smooth those."""

from paper_repro.images.regions import regions_from_labels

__all__ = ["regions_from_labels"]
