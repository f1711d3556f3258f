# A head, which also runs the server, and two workers. See docs/deployment.md.
name: infoflow

x-node: &node
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  init: true
  restart: unless-stopped
  shm_size: 512m
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-worker: &worker
  <<: *node
  command:
    - ray
    - start
    - --address=head:6379
    - --object-store-memory=268435456
    - --block
  environment:
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}
  # Not on its health: the server is ready only once there are workers.
  depends_on: [head]

services:
  head:
    <<: *node
    # The server needs a Ray node in its own container. With no CPUs, that node gets no shard.
    command:
      - sh
      - -c
      - >-
        ray start --head --port=6379 --num-cpus=0 --object-store-memory=268435456
        --include-dashboard=false
        && exec infoflow serve --data /data --host 0.0.0.0 --port 8642
        --shards 2 --ray-address head:6379
    environment:
      INFOFLOW_TOKEN: ${INFOFLOW_TOKEN:?set it to a long random text}
      RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set it to a long random text}
    ports: ["127.0.0.1:8642:8642"]
    volumes: ["data:/data"]
    stop_grace_period: 60s
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen("http://127.0.0.1:8642/readyz")
      interval: 10s
      timeout: 5s
      start_period: 5m
  worker-1: *worker
  worker-2: *worker

volumes:
  data:
