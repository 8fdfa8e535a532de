"""A JupyterHub that gives each student the explorer. See "JupyterHub" in docs/serve.md.

As it stands, everyone with an account on this machine can log in, and gets a server under that
account. For a campus login, or for servers on other machines, add an authenticator and a spawner.
"""

import json

c = get_config()  # noqa: F821  (JupyterHub provides it)

c.Authenticator.allow_all = True

# Each server first copies the notebooks that the student lacks. Edited ones are left as they are.
start = 'spam-explorer lab ~/spam --copy-only && exec jupyterhub-singleuser "$@"'
c.Spawner.cmd = ["sh", "-c", start, "sh"]
c.Spawner.notebook_dir = "~"
c.Spawner.default_url = "/voila/render/spam/dashboard.ipynb"  # or "/lab/tree/spam"
c.Spawner.http_timeout = 120  # seconds, which a server may need when a class starts together
c.Spawner.args = [
    "--MappingKernelManager.cull_idle_timeout=3600",
    "--MappingKernelManager.cull_connected=True",
]
c.Spawner.environment = {
    "SPAM_EXPLORER_LIMITS": json.dumps({"d": 500, "megabytes": 500}),
    "OPENBLAS_NUM_THREADS": "1",  # students share the cores
}
