# Any Debian or Ubuntu image whose python3 is 3.11 or later.
ARG BASE=debian:bookworm-slim

FROM ${BASE} AS python
RUN apt-get update \
    && apt-get install --yes --no-install-recommends "python3=3.*" "python3-venv=3.*" \
    && rm -rf /var/lib/apt/lists/*

FROM python AS build
COPY pyproject.toml README.md /source/
COPY hpcghca /source/hpcghca
COPY analysis /source/analysis
COPY jobs /source/jobs
RUN python3 -m venv /opt/hpcghca \
    && /opt/hpcghca/bin/pip install --no-cache-dir "/source[mpich]"

FROM python
COPY --from=build /opt/hpcghca /opt/hpcghca
# No account is made, because some bases already have a user 1000.
RUN install -d -o 1000 /home/hpcghca && install -d -m 1777 /data
ENV PATH=/opt/hpcghca/bin:$PATH HOME=/home/hpcghca
USER 1000
WORKDIR /data
CMD ["hpcghca", "--help"]
