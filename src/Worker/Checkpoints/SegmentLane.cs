using System.Buffers;
using System.Collections.Concurrent;
using LHGstore.Engine.Ledger;

namespace LHGstore.Worker.Checkpoints;

/// <summary>Bytes to be written at an offset of a segment.</summary>
internal readonly record struct SegmentChunk(long Segment, long Offset, ArrayBufferWriter<byte> Buffer);

/// <summary>Gathers records into blocks and chunks for one open segment after another.</summary>
internal sealed class SegmentLane(
    List<SegmentEntry> segments,
    Func<long> nextNumber,
    Action<SegmentChunk> write,
    ConcurrentStack<ArrayBufferWriter<byte>> written,
    long segmentBytes)
{
    private const int BlockBytes = 128 << 10;
    private const int ChunkBytes = (4 << 20) - (2 * BlockBytes);

    private ArrayBufferWriter<byte> _block = new();
    private ArrayBufferWriter<byte> _chunk = new();
    private long _latestTime = long.MinValue;
    private long _open = -1;

    public void Add(PaymentLedger ledger, int number)
    {
        SegmentFormat.WriteRecord(_block, ledger, number);
        _latestTime = Math.Max(_latestTime, ledger.Transfers[number].Time);
        if (_block.WrittenCount >= BlockBytes)
        {
            CloseBlock();
            if (_chunk.WrittenCount >= ChunkBytes)
            {
                CloseChunk();
            }
        }
    }

    public void Flush()
    {
        CloseBlock();
        CloseChunk();
        Discard();
    }

    /// <summary>Also lets the buffers go: a member may hold many graphs, and few are writing at any moment.</summary>
    public void Discard() => (_block, _chunk, _latestTime) = (new(), new(), long.MinValue);

    private void CloseBlock()
    {
        if (_block.WrittenCount == 0)
        {
            return;
        }

        // The open segment is gone from the list if it has expired, or if the checkpoint that began it failed.
        var index = segments.FindLastIndex(segment => segment.Number == _open);
        if (index < 0 || (_chunk.WrittenCount == 0 && segments[index].Bytes >= segmentBytes))
        {
            index = segments.Count;
            segments.Add(new SegmentEntry(_open = nextNumber(), 0, long.MinValue));
        }

        var (number, bytes, latestTime) = segments[index];
        SegmentFormat.WriteBlock(_chunk, _block.WrittenSpan, number, bytes);
        segments[index] = new SegmentEntry(number, bytes + SegmentFormat.HeaderBytes + _block.WrittenCount, Math.Max(latestTime, _latestTime));
        _block.ResetWrittenCount();
        _latestTime = long.MinValue;
    }

    private void CloseChunk()
    {
        if (_chunk.WrittenCount > 0)
        {
            var end = segments.Last(segment => segment.Number == _open).Bytes;
            write(new SegmentChunk(_open, end - _chunk.WrittenCount, _chunk));
            _chunk = written.TryPop(out var spare) ? spare : new();
            _chunk.ResetWrittenCount();
        }
    }
}
