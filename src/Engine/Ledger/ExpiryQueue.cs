namespace LHGstore.Engine.Ledger;

/// <summary>Records in buckets of event time, chained through <see cref="Transfer.Next"/>, so the oldest are found without a scan.</summary>
internal sealed class ExpiryQueue(TransferTable transfers, long retention)
{
    private const int BucketsPerRetention = 256;

    private readonly long _width = Math.Max(1, retention / BucketsPerRetention);
    private readonly Dictionary<long, Bucket> _buckets = [];
    private readonly PriorityQueue<Bucket, long> _oldestFirst = new();
    private Bucket? _recent;

    /// <summary>No record is older than this.</summary>
    public long Oldest => _oldestFirst.TryPeek(out var bucket, out _) ? bucket.Start : long.MaxValue;

    public void Add(int number)
    {
        ref var record = ref transfers[number];
        if (_recent is null || (ulong)(record.Time - _recent.Start) >= (ulong)_width)
        {
            var start = record.Time - (((record.Time % _width) + _width) % _width);
            if (!_buckets.TryGetValue(start, out _recent))
            {
                _buckets[start] = _recent = new Bucket(start);
                _oldestFirst.Enqueue(_recent, start);
            }
        }

        // First in, first out: timelines then lose their items from the front.
        record.Next = -1;
        if (_recent.First < 0)
        {
            _recent.First = number;
        }
        else
        {
            transfers[_recent.Last].Next = number;
        }

        _recent.Last = number;
    }

    /// <summary>Takes a record from a bucket that lies wholly before <paramref name="horizon"/>.</summary>
    public bool TryTake(long horizon, out int number)
    {
        if (!_oldestFirst.TryPeek(out var bucket, out _) || bucket.Start + _width > horizon)
        {
            number = -1;
            return false;
        }

        number = bucket.First;
        bucket.First = transfers[number].Next;
        if (bucket.First < 0)
        {
            _buckets.Remove(_oldestFirst.Dequeue().Start);
            _recent = null;
        }

        return true;
    }

    private sealed class Bucket(long start)
    {
        public long Start => start;

        public int First { get; set; } = -1;

        public int Last { get; set; }
    }
}
