using System.Diagnostics;

namespace LHGstore.Engine.Memory;

/// <summary>A native array of integers as one word. Its block starts with its length. The default is empty.</summary>
internal readonly unsafe struct IntBlock
{
    private readonly int* _block;

    /// <summary>Holds the items of both spans, one after the other.</summary>
    public IntBlock(ReadOnlySpan<int> first, ReadOnlySpan<int> second, BlockAllocator allocator)
    {
        var length = first.Length + second.Length;
        _block = (int*)allocator.Allocate(BytesFor(length));
        *_block = length;
        first.CopyTo(Items);
        second.CopyTo(Items[first.Length..]);
    }

    private IntBlock(nint block) => _block = (int*)block;

    public Span<int> Items => _block == null ? default : new Span<int>(_block + 1, *_block);

    public void Prefetch() => Memory.Prefetch.Line((nint)_block);

    public IntBlock Relocated(BlockAllocator allocator) => new(allocator.Relocate((nint)_block, BytesFor(Items.Length)));

    public void Free(BlockAllocator allocator)
    {
        Debug.Assert(_block != null, "Only a block that was allocated is freed.");
        allocator.Free((nint)_block, BytesFor(*_block));
    }

    private static int BytesFor(int length) => (1 + length) * sizeof(int);
}
