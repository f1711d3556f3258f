# One image for the server, the Ray head and the Ray workers. From the checkout's top folder:
#   docker build -f deploy/Dockerfile -t infoflow:0.1.0 .
FROM python:3.11-slim

# No virtual environment: KubeRay starts Ray from a login shell, which resets PATH.
COPY . /src
RUN pip install --no-cache-dir "/src[kafka]" ray==2.61.0 \
    && rm -r /src

RUN useradd --uid 10001 --user-group --create-home infoflow \
    && install -d -o infoflow -g infoflow /data
USER 10001:10001
WORKDIR /home/infoflow

# Code for a generic processor stays valid on machines other than the one that built the image.
ENV HOME=/home/infoflow \
    INFOFLOW_DATA=/data \
    NUMBA_CPU_NAME=generic

# The health checks notice a lost node in seconds, where Ray's defaults take a minute.
ENV RAY_AUTH_MODE=token \
    RAY_USAGE_STATS_ENABLED=0 \
    RAY_USAGE_STATS_REPORT_URL=disabled \
    RAY_health_check_initial_delay_ms=0 \
    RAY_health_check_period_ms=500 \
    RAY_health_check_timeout_ms=1000 \
    RAY_health_check_failure_threshold=3

# Without this file Ray asks cloud metadata services where it runs, even with statistics off.
RUN echo '{}' > ray_bootstrap_config.yaml

# Compile the kernels now, so that no start or recovery waits for them.
RUN infoflow compile

EXPOSE 8642
CMD ["infoflow", "serve", "--host", "0.0.0.0"]
