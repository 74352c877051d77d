# From the top of the clone: docker build -f cluster/Dockerfile -t distmoo .
FROM python:3.11-slim
# KubeRay's health probes call wget unless they are told a rayVersion of 2.53 or later.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*
COPY pyproject.toml README.md /opt/distmoo/
COPY distmoo /opt/distmoo/distmoo
RUN pip install --no-cache-dir /opt/distmoo && useradd --create-home runner
USER runner
WORKDIR /home/runner
# With this file in its home, a Ray head asks no cloud metadata address.
RUN echo '{}' > ray_bootstrap_config.yaml
# Each new container would otherwise compile the kernels again. They fit the kind of CPU that builds the image.
RUN distmoo compile
ENV RAY_USAGE_STATS_ENABLED=0
