"""The nine certificate maps."""

from hduality_maps.maps import MAPS
from pepit_hduality.hooks import CertificateMap, hookimpl


@hookimpl
def hduality_certificate_maps() -> list[CertificateMap]:
    return list(MAPS)
