ARG BASE_IMAGE=python:3.11-slim-bookworm

FROM $BASE_IMAGE AS build

# The default torch wheel brings several gigabytes of CUDA, which wearcast never uses.
# Give the index of CPU wheels that PyTorch's installation page names, or your own mirror of it.
ARG TORCH_INDEX
ENV PATH=/opt/wearcast/bin:$PATH
WORKDIR /source
COPY constraints.txt ./
# Versions are pinned in constraints.txt.
# hadolint ignore=DL3013
RUN python -m venv /opt/wearcast \
    && pip install --no-cache-dir --constraint constraints.txt --no-deps --index-url "${TORCH_INDEX:?give the index of CPU wheels of PyTorch}" torch
COPY . .
RUN pip install --no-cache-dir --constraint constraints.txt '.[postgresql,s3]' \
    && NUMBA_CACHE_DIR=/opt/kernels wearcast compile


FROM $BASE_IMAGE

# `wearcast init` and DVC need git. Debian drops superseded versions, so a pin would break the build.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends git tini tzdata \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --create-home --uid 1000 wearcast \
    && install --directory --owner wearcast --group wearcast /workspace
COPY --from=build /opt/wearcast /opt/wearcast
COPY --from=build --chown=1000:1000 /opt/kernels /opt/kernels
COPY image/health.py /usr/local/bin/wearcast-health

# Compiled kernels are cached outside the read-only installation.
ENV PATH=/opt/wearcast/bin:$PATH \
    NUMBA_CACHE_DIR=/opt/kernels
USER 1000
WORKDIR /workspace
VOLUME /workspace
EXPOSE 4200 5000 8600

HEALTHCHECK --interval=30s --timeout=20s --start-period=3m CMD ["wearcast-health"]

# A container must listen beyond its own loopback, so it refuses to start without WEARCAST_PASSWORD.
ENTRYPOINT ["tini", "--", "wearcast"]
CMD ["serve", "--host", "0.0.0.0", "--prefect-port", "4200", "--mlflow-port", "5000", "--report-port", "8600"]
