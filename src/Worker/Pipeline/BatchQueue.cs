using System.Threading.Channels;

namespace LHGstore.Worker.Pipeline;

/// <summary>
/// Batches on their way from the input thread to the pipeline's. A small batch overtakes those of other shards, so that
/// one shard's backlog does not delay another's alerts. The batches of one shard keep their order, and no batch at the
/// head of the line is overtaken more than twice <paramref name="capacity"/> times.
/// </summary>
internal sealed class BatchQueue<TShard, TBatch>(int capacity)
    where TShard : notnull
{
    private readonly Channel<(TShard Shard, TBatch Batch)> _inTurn = NewLane(capacity);

    // Each of these is the earliest of its shard's.
    private readonly Channel<(TShard Shard, TBatch Batch)> _ahead = NewLane(capacity);
    private readonly Dictionary<TShard, int> _counts = [];
    private readonly HashSet<TShard> _areAhead = [];
    private readonly Lock _gate = new();
    private Channel<(TShard Shard, TBatch Batch)>? _peeked;
    private int _overtaken;

    public int Count => _inTurn.Reader.Count + _ahead.Reader.Count;

    public int CountOf(TShard shard)
    {
        lock (_gate)
        {
            return _counts.GetValueOrDefault(shard);
        }
    }

    /// <returns>False if there is no room.</returns>
    public bool TryAdd(TShard shard, TBatch batch, bool isSmall)
    {
        lock (_gate)
        {
            var count = _counts.GetValueOrDefault(shard);
            var isAdded = (isSmall && count == 0 && _ahead.Writer.TryWrite((shard, batch)) && _areAhead.Add(shard))
                || _inTurn.Writer.TryWrite((shard, batch));
            if (isAdded)
            {
                _counts[shard] = count + 1;
            }

            return isAdded;
        }
    }

    /// <summary>Completes when there is room for any batch.</summary>
    public Task WaitForRoomAsync() => _inTurn.Writer.WaitToWriteAsync().AsTask();

    public bool TryPeek(out (TShard Shard, TBatch Batch) next)
    {
        lock (_gate)
        {
            var isDue = _overtaken >= capacity && _inTurn.Reader.TryPeek(out next) && !_areAhead.Contains(next.Shard);
            _peeked = _ahead.Reader.Count > 0 && !isDue ? _ahead : _inTurn;
            return _peeked.Reader.TryPeek(out next);
        }
    }

    /// <summary>Removes the batch that <see cref="TryPeek"/> gave last.</summary>
    public void RemovePeeked()
    {
        if (_peeked?.Reader.TryRead(out var taken) != true)
        {
            throw new InvalidOperationException("No batch has been looked at.");
        }

        lock (_gate)
        {
            _overtaken = _areAhead.Remove(taken.Shard) && _inTurn.Reader.Count > 0 ? _overtaken + 1 : 0;
            if (--_counts[taken.Shard] == 0)
            {
                _counts.Remove(taken.Shard);
            }
        }
    }

    private static Channel<(TShard, TBatch)> NewLane(int capacity) => Channel.CreateBounded<(TShard, TBatch)>(
        new BoundedChannelOptions(capacity)
        {
            SingleReader = true,
            SingleWriter = true,
            AllowSynchronousContinuations = true,
        });
}
