FROM python:3.11-slim AS build
RUN python -m venv /opt/wearcast
COPY . /source
RUN /opt/wearcast/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[opcua]"

FROM python:3.11-slim
# A new volume takes the owner of the folder that it is mounted on.
RUN useradd --uid 10001 --create-home wearcast \
    && install --directory --owner wearcast /fleet /token /cache
COPY --from=build /opt/wearcast /opt/wearcast
ENV PATH=/opt/wearcast/bin:$PATH NUMBA_CACHE_DIR=/cache PYTHONUNBUFFERED=1
USER 10001
WORKDIR /home/wearcast
CMD ["wearcast", "--help"]
