# Its context is the top of the repository.
FROM python:3.11-slim-bookworm AS build
RUN pip install --no-cache-dir uv
WORKDIR /source
COPY . .
RUN UV_PROJECT_ENVIRONMENT=/opt/uvaha uv sync --frozen --no-dev --no-editable

FROM python:3.11-slim-bookworm
# rasterio's wheel needs the system's expat.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --system --uid 990 --home-dir /var/lib/uvaha uvaha \
    && install -d -o uvaha -m 700 /var/lib/uvaha /var/cache/uvaha /var/backups/uvaha
COPY --from=build /opt/uvaha /opt/uvaha
COPY packaging/compose/prepare-homes /usr/local/bin/
ENV PATH=/opt/uvaha/bin:$PATH UVAHA_HOME=/var/lib/uvaha \
    NUMBA_CACHE_DIR=/var/cache/uvaha XDG_CACHE_HOME=/var/cache/uvaha MPLCONFIGDIR=/var/cache/uvaha
USER uvaha
WORKDIR /var/lib/uvaha
ENTRYPOINT ["uvaha"]
