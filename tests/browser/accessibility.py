"""What axe-core finds wrong with a page."""

from axe_playwright_python.sync_playwright import Axe

# Axe would fetch the style sheets again, which a page that is opened from disk may not.
_OPTIONS = {"resultTypes": ["violations"], "preload": False}


def serious_findings(page):
    """Describe each serious or critical finding. A sound page gives []."""
    return [
        f"{rule['id']}: {node['html'][:160]}: {node['failureSummary']}"
        for rule in Axe().run(page, options=_OPTIONS).response["violations"]
        for node in rule["nodes"]
        if node["impact"] in ("serious", "critical")
    ]
