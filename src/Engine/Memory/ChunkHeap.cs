using System.Numerics;
using System.Runtime.CompilerServices;

namespace LHGstore.Engine.Memory;

/// <summary>
/// A segregated-fit heap that merges free neighbours at once, so memory freed in one size serves any other. Each chunk is
/// aligned to its size and starts with one bit per granule, set where the granule is free. Two free ranges never touch.
/// </summary>
internal sealed unsafe class ChunkHeap : IDisposable
{
    public const int Granule = 16;
    public const int LargestBlockBytes = 1 << 20;

    private const int LineBytes = 64;
    private const int ChunkBytes = 4 << 20;
    private const int BitmapBytes = ChunkBytes / Granule / 8;

    // The last line is never given out, so a vector load may run past the end of any block.
    private const int UsableBytes = ChunkBytes - BitmapBytes - LineBytes;

    // Sixteen bins for each power of two.
    private const int BinShift = 4;
    private const int BinCount = 256;

    private readonly HashSet<nint> _chunks = [];
    private Bins _bins;
    private BinMask _occupied;

    public long ReservedBytes => (long)_chunks.Count * ChunkBytes;

    public long UsedBytes { get; private set; }

    /// <summary>Whether a new heap would hold its blocks in half the chunks, or fewer.</summary>
    public bool IsSparse => _chunks.Count > 1 && 3 * UsedBytes < ReservedBytes;

    public bool Holds(byte* block) => _chunks.Contains((nint)BitmapOf(block));

    /// <summary>Takes a multiple of <see cref="Granule"/> bytes; a multiple of 64 is aligned to 64.</summary>
    public byte* Take(int bytes)
    {
        var alignment = bytes % LineBytes == 0 ? LineBytes : Granule;
        var range = FindRange(bytes);
        if (Padding(range, alignment) + bytes > SizeFromStart(range))
        {
            range = FindRange(bytes + alignment - Granule);
        }

        var size = SizeFromStart(range);
        var padding = Padding(range, alignment);
        var block = (byte*)range + padding;
        Unlink(range, size);
        Mark(block, bytes, free: false);
        Link((byte*)range, padding);
        Link(block + bytes, size - padding - bytes);
        UsedBytes += bytes;
        return block;
    }

    public void Give(byte* block, int bytes)
    {
        var start = block;
        var end = block + bytes;
        UsedBytes -= bytes;
        if (IsFree(start - Granule))
        {
            var before = IsFree(start - (2 * Granule)) ? ((int*)start)[-1] : Granule;
            start -= before;
            Unlink((FreeRange*)start, before);
        }

        if (IsFree(end))
        {
            var after = SizeFromStart((FreeRange*)end);
            Unlink((FreeRange*)end, after);
            end += after;
        }

        // One empty chunk is kept, so that a store that hovers at a boundary does not map and unmap without end.
        if (end - start == UsableBytes && _bins[BinOf(UsableBytes)] != 0)
        {
            _chunks.Remove((nint)(start - BitmapBytes));
            Pages.Release(start - BitmapBytes, ChunkBytes);
            return;
        }

        Mark(block, bytes, free: true);
        Link(start, (int)(end - start));
    }

    public void Dispose()
    {
        foreach (var chunk in _chunks)
        {
            Pages.Release((byte*)chunk, ChunkBytes);
        }

        _chunks.Clear();
        _bins = default;
        _occupied = default;
        UsedBytes = 0;
    }

    private static int Padding(FreeRange* range, int alignment) => (int)(-(nint)range & (alignment - 1));

    private static int BinOf(int bytes)
    {
        var granules = bytes / Granule;
        var shift = Math.Max(0, BitOperations.Log2((uint)granules) - BinShift);
        return (shift << BinShift) + (granules >> shift);
    }

    private static ulong* BitmapOf(byte* address) => (ulong*)((nint)address & -ChunkBytes);

    private static int GranuleOf(byte* address) => (int)((nint)address & (ChunkBytes - 1)) / Granule;

    private static bool IsFree(byte* address) => (BitmapOf(address)[GranuleOf(address) >> 6] >> GranuleOf(address) & 1) != 0;

    private static int SizeFromStart(FreeRange* range) => IsFree((byte*)range + Granule) ? range->Bytes : Granule;

    private static void Mark(byte* block, int bytes, bool free)
    {
        var bitmap = BitmapOf(block);
        for (int at = GranuleOf(block), end = at + (bytes / Granule); at < end;)
        {
            var count = Math.Min(64 - (at & 63), end - at);
            var bits = ulong.MaxValue >> (64 - count) << at;
            bitmap[at >> 6] = free ? bitmap[at >> 6] | bits : bitmap[at >> 6] & ~bits;
            at += count;
        }
    }

    private FreeRange* FindRange(int bytes)
    {
        var own = (FreeRange*)_bins[BinOf(bytes)];
        if (own != null && SizeFromStart(own) >= bytes)
        {
            return own;
        }

        for (var bin = BinOf(bytes) + 1; bin < BinCount; bin = (bin | 63) + 1)
        {
            var larger = _occupied[bin >> 6] >> bin;
            if (larger != 0)
            {
                return (FreeRange*)_bins[bin + BitOperations.TrailingZeroCount(larger)];
            }
        }

        return AddChunk();
    }

    private FreeRange* AddChunk()
    {
        var chunk = Pages.Reserve(ChunkBytes, ChunkBytes);

        // The first chunk keeps small pages, so that a small store stays small.
        if (_chunks.Count > 0)
        {
            Pages.PreferHugePages(chunk, ChunkBytes);
        }

        _chunks.Add((nint)chunk);
        new Span<byte>(chunk, BitmapBytes).Clear();
        Mark(chunk + BitmapBytes, UsableBytes, free: true);
        Link(chunk + BitmapBytes, UsableBytes);
        return (FreeRange*)(chunk + BitmapBytes);
    }

    private void Link(byte* start, int bytes)
    {
        if (bytes == 0)
        {
            return;
        }

        var bin = BinOf(bytes);
        var range = (FreeRange*)start;
        range->Previous = null;
        range->Next = (FreeRange*)_bins[bin];
        if (range->Next != null)
        {
            range->Next->Previous = range;
        }

        if (bytes > Granule)
        {
            range->Bytes = bytes;
        }

        // No block follows a chunk's last range, and a write there would make an unused huge page resident.
        if (bytes > Granule && start + bytes != (byte*)BitmapOf(start) + BitmapBytes + UsableBytes)
        {
            ((int*)(start + bytes))[-1] = bytes;
        }

        _bins[bin] = (nint)range;
        _occupied[bin >> 6] |= 1UL << bin;
    }

    private void Unlink(FreeRange* range, int bytes)
    {
        if (range->Next != null)
        {
            range->Next->Previous = range->Previous;
        }

        if (range->Previous != null)
        {
            range->Previous->Next = range->Next;
            return;
        }

        var bin = BinOf(bytes);
        _bins[bin] = (nint)range->Next;
        if (range->Next == null)
        {
            _occupied[bin >> 6] &= ~(1UL << bin);
        }
    }

    /// <summary>The start of a free range. One longer than a granule holds its size here and in its last four bytes.</summary>
    private struct FreeRange
    {
        public FreeRange* Next;
        public FreeRange* Previous;
        public int Bytes;
    }

    [InlineArray(BinCount)]
    private struct Bins
    {
        private nint _first;
    }

    [InlineArray(BinCount / 64)]
    private struct BinMask
    {
        private ulong _first;
    }
}
