# simselect and Ray, for every pod of a cluster. Build it from the repository's root:
#
#   docker build -f deploy/Dockerfile -t simselect .
FROM python:3.11-slim

# Ray's "default" extra has the job server and the health checks that KubeRay uses.
COPY . /src
RUN pip install --no-cache-dir --constraint /src/constraints.txt /src "ray[default]"

RUN useradd --create-home --uid 1000 simselect
USER 1000
WORKDIR /home/simselect
CMD ["simselect", "--help"]
