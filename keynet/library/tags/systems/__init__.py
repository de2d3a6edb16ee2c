"""The kinds of tag that several containers hold, as bytes in memory."""
