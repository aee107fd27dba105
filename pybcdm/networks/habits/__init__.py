"""The networks that know anchors, rounding and practice: what they see, and what they draw."""
