using System.Buffers;
using System.Collections.Concurrent;
using LHGstore.Engine.Ledger;

namespace LHGstore.Worker.Checkpoints;

/// <summary>
/// Appends the records that have changed in a ledger. Loading is idempotent and takes records in any order, so it does
/// no harm that some are written twice. After a failure its records count as changed again.
/// </summary>
internal sealed class LedgerSegments : ISegmentWriter
{
    private const int RecordsPerSlice = CheckpointWriter.RecordsPerSlice;
    private const int MaxQueuedChunks = 4;

    private readonly ICheckpointStorage _storage;
    private readonly PaymentLedger _ledger;
    private readonly RunWrite _run;
    private readonly List<SegmentEntry> _segments = [];
    private readonly SegmentLane _usual;
    private readonly SegmentLane _farFuture;
    private readonly BitSet _taken = new();
    private readonly Queue<SegmentChunk> _chunks = new();

    /// <summary>Reused within one checkpoint. The shared pool would keep them between checkpoints too.</summary>
    private readonly ConcurrentStack<ArrayBufferWriter<byte>> _writtenBuffers = new();
    private readonly int[] _slice = new int[RecordsPerSlice];
    private IReadOnlyList<SegmentEntry> _written = [];
    private long _nextNumber;
    private bool _hasLock;

    /// <param name="storage">Where to write.</param>
    /// <param name="ledger">What to write.</param>
    /// <param name="loaded">
    /// The segments that it was loaded from, if the folder has been locked since before that.
    /// </param>
    /// <param name="run">Runs the writes.</param>
    /// <param name="segmentBytes">A segment is closed at this size.</param>
    public LedgerSegments(
        ICheckpointStorage storage,
        PaymentLedger ledger,
        IReadOnlyList<SegmentEntry>? loaded,
        RunWrite run,
        long segmentBytes)
    {
        (_storage, _ledger, _run) = (storage, ledger, run);
        _usual = new SegmentLane(_segments, () => _nextNumber++, _chunks.Enqueue, _writtenBuffers, segmentBytes);
        _farFuture = new SegmentLane(_segments, () => _nextNumber++, _chunks.Enqueue, _writtenBuffers, segmentBytes);
        if (loaded is not null)
        {
            _segments.AddRange(_written = loaded);
            ledger.Changed.Clear();
        }
    }

    public bool HasRoom => _chunks.Count < MaxQueuedChunks;

    public StoredParts? Parts => null;

    public bool TryLock()
    {
        if (!_hasLock && (_hasLock = _storage.TryLock()))
        {
            _nextNumber = CheckpointFiles.Highest(_storage.List()) + 1;
        }

        return _hasLock;
    }

    public bool EncodeSlice()
    {
        var numbers = _slice.AsSpan(0, _ledger.Changed.Take(_slice));
        foreach (var number in numbers)
        {
            _ledger.Accounts.PrefetchName(_ledger.Transfers[number].From);
            _ledger.Accounts.PrefetchName(_ledger.Transfers[number].To);
        }

        // A segment goes when its latest record expires, so the odd wrong timestamp is kept apart from the rest.
        var farFrom = _ledger.Retention is { } retention && _ledger.Clock.Latest != EventClock.Unknown
            ? _ledger.Clock.Latest + (retention / 4)
            : long.MaxValue;
        foreach (var number in numbers)
        {
            _taken.Add(number);
            ref readonly var record = ref _ledger.Transfers[number];
            if (record.State != TransferState.None)
            {
                (record.Time > farFrom ? _farFuture : _usual).Add(_ledger, number);
            }
        }

        return numbers.Length == RecordsPerSlice;
    }

    public IReadOnlyList<SegmentEntry> Cut()
    {
        _usual.Flush();
        _farFuture.Flush();
        _segments.RemoveAll(segment => segment.HasExpired(_ledger.Horizon));
        return [.. _segments];
    }

    public Task? StartWrite() => !_chunks.TryDequeue(out var chunk) ? null : _run(async cancellation =>
    {
        var name = CheckpointFiles.Name(CheckpointFiles.Segment, chunk.Segment);
        await _storage.WriteAsync(name, chunk.Offset, chunk.Buffer.WrittenMemory, cancellation);
        _writtenBuffers.Push(chunk.Buffer);
    });

    public long Seal()
    {
        _written = [.. _segments];
        _taken.Clear();
        _writtenBuffers.Clear();
        return _nextNumber++;
    }

    public long FirstNotToDelete(long manifest) => manifest;

    public void NotePublished(IEnumerable<SegmentEntry> needed)
    {
    }

    public void Abandon()
    {
        _segments.Clear();
        _segments.AddRange(_written);
        _ledger.Changed.UnionWith(_taken);
        _taken.Clear();
        _chunks.Clear();
        _writtenBuffers.Clear();
        _usual.Discard();
        _farFuture.Discard();
    }
}
