using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace LHGstore.Engine.Memory;

/// <summary>
/// Native blocks for one writer, with no locks and no header on a block. A few freed blocks of each small size wait for the
/// next request of that size, while they are still in cache; the rest merge with their neighbours in a <see cref="ChunkHeap"/>.
/// </summary>
internal sealed unsafe class BlockAllocator : IDisposable
{
    private const int Granule = ChunkHeap.Granule;
    private const int LargestRecentBytes = 2048;
    private const int RecentBytesPerSize = 8192;
    private const int LargeGranule = 64 << 10;

    private readonly Dictionary<nint, int> _largeBlocks = [];
    private ChunkHeap _heap = new();

    /// <summary>An earlier heap, which gives out nothing and goes with its last block.</summary>
    private ChunkHeap? _retired;
    private RecentLists _recent;
    private long _largeBytes;
    private void* _scratch;
    private int _scratchBytes;
    private bool _disposed;

    public long ReservedBytes => _heap.ReservedBytes + (_retired?.ReservedBytes ?? 0) + _largeBytes + _scratchBytes;

    /// <summary>Changes whenever a block is allocated or freed.</summary>
    public int Version { get; private set; }

    /// <summary>The size that a request is really given.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int RoundUp(int bytes) => bytes <= ChunkHeap.LargestBlockBytes
        ? (bytes + Granule - 1) & -Granule
        : checked(bytes + (LargeGranule - 1)) & -LargeGranule;

    /// <summary>
    /// A block that is not zeroed. It is aligned to 16 bytes, and to a cache line when its size is a multiple of 64.
    /// </summary>
    public nint Allocate(int bytes)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(bytes);
        Version++;
        bytes = RoundUp(bytes);
        if (bytes <= LargestRecentBytes)
        {
            ref var recent = ref _recent[bytes / Granule];
            var block = recent.Head;
            if (block != 0)
            {
                recent.Head = *(nint*)block;
                recent.Bytes -= bytes;
                return block;
            }
        }

        ObjectDisposedException.ThrowIf(_disposed, this);
        return bytes <= ChunkHeap.LargestBlockBytes ? (nint)_heap.Take(bytes) : AllocateLarge(bytes);
    }

    /// <summary>Frees a block, given the size it was asked for or the size it was given.</summary>
    public void Free(nint block, int bytes)
    {
        Version++;
        bytes = RoundUp(bytes);
        if (_retired is not null && _retired.Holds((byte*)block))
        {
            _retired.Give((byte*)block, bytes);
            DropRetiredIfEmpty();
        }
        else if (bytes <= LargestRecentBytes && _recent[bytes / Granule].Bytes < RecentBytesPerSize)
        {
            ref var recent = ref _recent[bytes / Granule];
            *(nint*)block = recent.Head;
            recent.Head = block;
            recent.Bytes += bytes;
        }
        else if (bytes <= ChunkHeap.LargestBlockBytes)
        {
            _heap.Give((byte*)block, bytes);
        }
        else
        {
            _largeBlocks.Remove(block);
            _largeBytes -= bytes;
            Pages.Release((byte*)block, (nuint)bytes);
        }
    }

    /// <summary>Starts a new heap if this one is mostly holes, unless the one before it still has blocks.</summary>
    /// <returns>Whether it did. The caller then passes every block through <see cref="Relocate"/>.</returns>
    public bool RetireIfSparse()
    {
        if (_retired is not null || !_heap.IsSparse)
        {
            return false;
        }

        for (var bytes = Granule; bytes <= LargestRecentBytes; bytes += Granule)
        {
            while (_recent[bytes / Granule].Head != 0)
            {
                _heap.Give((byte*)Allocate(bytes), bytes);
            }
        }

        (_retired, _heap) = (_heap, new ChunkHeap());
        DropRetiredIfEmpty();
        return true;
    }

    /// <returns>Where the block's content lies now: elsewhere if it lay in a retired heap. Null stays null.</returns>
    public nint Relocate(nint block, int bytes)
    {
        if (_retired is null || !_retired.Holds((byte*)block))
        {
            return block;
        }

        var moved = Allocate(bytes);
        NativeMemory.Copy((void*)block, (void*)moved, (nuint)bytes);
        Free(block, bytes);
        return moved;
    }

    /// <summary>The writer's working space, whose content lasts until the next call.</summary>
    public void* Scratch(int bytes)
    {
        if (bytes > _scratchBytes)
        {
            _scratch = NativeMemory.Realloc(_scratch, (nuint)bytes * 2);
            _scratchBytes = bytes * 2;
        }

        return _scratch;
    }

    public void Dispose()
    {
        _disposed = true;
        _heap.Dispose();
        _retired?.Dispose();
        _retired = null;
        foreach (var (block, bytes) in _largeBlocks)
        {
            Pages.Release((byte*)block, (nuint)bytes);
        }

        _largeBlocks.Clear();
        NativeMemory.Free(_scratch);
        _scratch = null;
        _recent = default;
        _largeBytes = _scratchBytes = 0;
    }

    private void DropRetiredIfEmpty()
    {
        if (_retired!.UsedBytes == 0)
        {
            _retired.Dispose();
            _retired = null;
        }
    }

    private nint AllocateLarge(int bytes)
    {
        var block = Pages.Reserve((nuint)bytes, Pages.HugePageBytes);
        Pages.PreferHugePages(block, (nuint)bytes);
        _largeBlocks.Add((nint)block, bytes);
        _largeBytes += bytes;
        return (nint)block;
    }

    private struct RecentList
    {
        public nint Head;
        public int Bytes;
    }

    [InlineArray((LargestRecentBytes / Granule) + 1)]
    private struct RecentLists
    {
        private RecentList _first;
    }
}
