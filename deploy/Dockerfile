# The served explorer. From the root of the repository:
#   docker build --file deploy/Dockerfile --tag spam-explorer .
#   docker run --init --publish 8866:8866 --memory 12g spam-explorer
FROM python:3.13-slim
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY spam_explorer spam_explorer
COPY docs/glossary.md docs/
COPY notebooks notebooks
RUN python -m pip install --no-cache-dir --constraint constraints.txt .

RUN useradd --create-home explorer
USER explorer
WORKDIR /home/explorer
# Fill Numba's and Matplotlib's caches in the image, so that a new container does not wait for them.
RUN python -c "from spam_explorer.app.warmup import warm_up; warm_up()"

EXPOSE 8866
ENTRYPOINT ["spam-explorer", "--host", "0.0.0.0", "--port", "8866", "--no-browser"]
