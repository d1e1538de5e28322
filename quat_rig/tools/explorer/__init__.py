"""The Sandwich Explorer panel."""
