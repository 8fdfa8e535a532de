"""The course as plain files, which any host can serve and a browser can open from disk."""
