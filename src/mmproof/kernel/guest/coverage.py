"""What a guest and the models both have."""

from mmproof.errors import InputError
from mmproof.kernel.guest.recorder import GuestRecorder
from mmproof.kernel.host import Host
from mmproof.kernel.models import Models


def covered(guest: GuestRecorder, models: Models) -> tuple[list[Host], list[int], list[str]]:
    """The filesystems, the masks of lru_gen, and what is left out, with the reasons."""
    # Asking must not count as a use of a user's policy.
    models = Models(models.catalog, models.kernel)
    series, left_out = models.kernel or guest.host.series, list(guest.left_out)
    try:
        takes_large_folios = models.readahead(series, large_folios=False).has_large_folios
    except InputError as error:
        raise InputError(f"the guest is Linux {guest.host.release}: {error}") from None
    hosts = []
    for host in guest.hosts.values():
        if host.large_folios and not takes_large_folios:
            left_out.append(f"{host.fs}: it has large folios, and the model of {series} has none")
        else:
            hosts.append(host)
    if not hosts:
        raise InputError(f"nothing can be compared: {'; '.join(left_out)}")
    try:
        for mask in guest.lrus:
            models.replacement(series, mask)
    except InputError:
        return hosts, [], [*left_out, f"reclaim: there is no model of that of {series}"]
    if guest.lrus and all(host.large_folios for host in hosts):
        return (
            hosts,
            [],
            [*left_out, "reclaim: its scenarios need a filesystem without large folios"],
        )
    return hosts, guest.lrus, left_out
