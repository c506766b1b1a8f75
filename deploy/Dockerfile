# From the repository's root: docker build -f deploy/Dockerfile -t massfed:local .
FROM python:3.11-slim-bookworm AS build
COPY . /source
RUN python -m venv /opt/massfed && /opt/massfed/bin/pip install --no-cache-dir /source

FROM python:3.11-slim-bookworm
RUN useradd --uid 10001 --home-dir /data --no-create-home massfed \
    && install -d -o massfed -g massfed /data /keys
COPY --from=build /opt/massfed /opt/massfed
# Everything that massfed writes goes to /data, so the rest can be read-only.
ENV PATH=/opt/massfed/bin:$PATH \
    MASSFED_HOME=/data \
    NUMBA_CACHE_DIR=/data/.kernels
USER 10001:10001
WORKDIR /data
EXPOSE 8080 50051
ENTRYPOINT ["massfed"]
CMD ["--help"]
