"""The processes of a venue with partitions: a router, and a core and a recovery process for each.

Partition 0's have the usual names, and the others' end in their number, as `core-1` does.
"""

from pathlib import Path

from msgspec.structs import replace

from exchange.config.partitions import for_partition
from strikebook.endpoints import PARTITION_LINK, in_partition
from strikebook.processes.assignment import PER_PARTITION, Assignment


def as_if_alone(job: Assignment) -> Assignment:
    """Give a partition's process the job that it would have in a venue of its own."""
    from exchange.partitions.layout import partition_dir

    role, _, number = job.process.partition("-")
    if role not in PER_PARTITION:
        return job
    partition = int(number or 0)
    names = {name: name.partition("-of-")[0] for name in job.sockets}
    return replace(
        job,
        process=role,
        config=for_partition(job.config, partition),
        data_dir=str(partition_dir(Path(job.data_dir), partition)),
        sockets={
            "link" if names[name] == PARTITION_LINK else names[name]: descriptor
            for name, descriptor in job.sockets.items()
        },
        addresses={"link": job.addresses[in_partition(PARTITION_LINK, partition)]},
    )
