#!/usr/bin/env bash
# Builds the image with Docker, Podman or Buildah, and tries it.
#   TORCH_INDEX   the index of CPU wheels on PyTorch's installation page, or a mirror of it
#   ENGINE        docker, podman or buildah. Default: the first that works
#   BUILD_FLAGS   more flags for the build, such as --build-arg BASE_IMAGE=...
set -euo pipefail
cd "$(dirname "$0")/.."

: "${TORCH_INDEX:?give the index of CPU wheels of PyTorch}"
image=${IMAGE:-wearcast}

first_engine() {
    for engine in docker podman buildah; do
        if "$engine" info >/dev/null 2>&1; then
            echo "$engine"
            return
        fi
    done
    echo "None of Docker, Podman and Buildah is installed and running." >&2
    return 1
}
engine=${ENGINE:-$(first_engine)}

read -ra flags <<<"${BUILD_FLAGS:-}"
# The OCI format, which is the default of the other two, has no health check.
[ "$engine" = docker ] || flags+=(--format docker)
"$engine" build ${flags[@]+"${flags[@]}"} --build-arg TORCH_INDEX="$TORCH_INDEX" --tag "$image" .

trial=$(cat image/trial.sh)
if [ "$engine" = buildah ]; then
    container=$(buildah from --pull-never "$image")
    trap 'buildah rm "$container" >/dev/null' EXIT
    buildah run "$container" -- sh -c "$trial"
else
    "$engine" run --rm --entrypoint sh "$image" -c "$trial"
fi
