import math
import random

from infoflow.service.kafka.merge import Merge

NEVER_DRAINED = dict.fromkeys(range(3), -math.inf)


def add(merge, partition, times, now=0):
    merge.add([(partition, 0, [], at) for at in times], times, now)


def times(records):
    return [record[3] for record in records]


def test_any_order_of_arrival_is_released_in_the_order_of_time():
    for seed in range(50):
        rng, merge, released = random.Random(seed), Merge(None), []
        lanes = [sorted(rng.choices(range(100), k=rng.randrange(40))) for _ in range(3)]
        expected = sorted(at for lane in lanes for at in lane)
        for now in range(200):
            partition, count = rng.randrange(3), rng.randrange(1, 9)
            add(merge, partition, lanes[partition][:count], now)
            del lanes[partition][:count]
            released += merge.release({p: -math.inf if lanes[p] else now for p in range(3)})
        assert times(released) == expected


def test_a_partition_is_idle_only_if_it_was_empty_after_the_record_came():
    merge = Merge(None)
    add(merge, 0, [7], now=10)
    assert not merge.release({0: 11, 1: 9})
    assert times(merge.release({0: 11, 1: 11})) == [7]


def test_a_wrong_date_does_not_hold_those_behind_it():
    merge = Merge(10)
    for partition, lane in enumerate([[1, 9000, 2, 50], [3, 50], [50]]):
        add(merge, partition, lane)
    assert times(merge.release(NEVER_DRAINED)) == [1, 9000, 2, 3, 50, 50, 50]
