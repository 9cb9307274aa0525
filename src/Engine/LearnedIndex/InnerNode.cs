using System.Numerics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// Routes a key to one of several leaves. A linear model picks a cell, which names the leaves that share it: usually one or
/// two. Where keys are so uneven that many do, a binary search of their integer bounds decides, so no data deepens the tree.
/// </summary>
internal unsafe struct InnerNode<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    private const int CellsPerLeaf = 4;

    public GappedLeaf<TKey, TValue>* Leaves;
    public int Count;

    private int _capacity;
    private LinearModel _model;

    // Leaf i holds the keys above _bounds[i - 1], up to and including _bounds[i]. The last bound is the largest key.
    private TKey* _bounds;

    // The number of bounds that the model puts before each cell.
    private int* _cells;

    /// <summary>A node over one leaf, which must be trained before it routes.</summary>
    public static InnerNode<TKey, TValue>* Create(GappedLeaf<TKey, TValue> leaf, BlockAllocator allocator)
    {
        var node = Allocate(2, allocator);
        node->Count = 1;
        node->Leaves[0] = leaf;
        node->_bounds[0] = TKey.MaxValue;
        return node;
    }

    /// <summary>Opens a place before leaf <paramref name="index"/> for its keys up to a bound. The node may move.</summary>
    public static InnerNode<TKey, TValue>* Split(InnerNode<TKey, TValue>* node, int index, TKey bound, BlockAllocator allocator)
    {
        var grown = node->Count < node->_capacity ? node : Allocate(node->_capacity * 2, allocator);
        node->Copy(index, grown, index + 1, node->Count - index);
        grown->Count = node->Count + 1;
        if (grown != node)
        {
            node->Copy(0, grown, 0, index);
            Free(node, allocator);
        }

        grown->_bounds[index] = bound;
        return grown;
    }

    /// <returns>Where the node lies now.</returns>
    public static InnerNode<TKey, TValue>* Relocate(InnerNode<TKey, TValue>* node, BlockAllocator allocator)
    {
        node = (InnerNode<TKey, TValue>*)allocator.Relocate((nint)node, BytesFor(node->_capacity));
        PlaceArrays(node);
        for (var i = 0; i < node->Count; i++)
        {
            node->Leaves[i].Relocate(allocator);
        }

        return node;
    }

    public static void Free(InnerNode<TKey, TValue>* node, BlockAllocator allocator) =>
        allocator.Free((nint)node, BytesFor(node->_capacity));

    /// <summary>Drops a leaf, whose range of keys goes to a neighbour.</summary>
    public static void Remove(InnerNode<TKey, TValue>* node, int index)
    {
        node->Count--;
        node->Copy(index + 1, node, index, node->Count - index);
        node->_bounds[node->Count - 1] = TKey.MaxValue;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly GappedLeaf<TKey, TValue>* Route(TKey key)
    {
        var cell = _cells + _model.Predict(long.CreateTruncating(key));
        nint first = cell[0];
        for (nint rest = cell[1] - first; rest > 1; rest -= rest >> 1)
        {
            first += (rest >> 1) & -(_bounds[first + (rest >> 1) - 1] < key ? 1 : 0);
        }

        return Leaves + first + (_bounds[first] < key ? 1 : 0);
    }

    /// <summary>Gives the block of each key's leaf, and starts loading its model. The keys' searches advance side by side.</summary>
    public readonly void Route(ReadOnlySpan<TKey> keys, nint* blocks)
    {
        var bounds = _bounds;
        nint longest = 1;
        for (var i = 0; i < keys.Length; i++)
        {
            var cell = _cells + _model.Predict(long.CreateTruncating(keys[i]));
            blocks[i] = cell[0];
            longest |= cell[1] - cell[0];
        }

        // A step may leave the key's cell: the bounds beyond it are not less than the key.
        for (nint step = 1 << BitOperations.Log2((nuint)longest), last = Count - 1; step > 0; step >>= 1)
        {
            for (var i = 0; i < keys.Length; i++)
            {
                var beyond = blocks[i] + step - 1 - last;
                blocks[i] += step & -(bounds[last + (beyond & (beyond >> 63))] < keys[i] ? 1 : 0);
            }
        }

        for (var i = 0; i < keys.Length; i++)
        {
            Prefetch.Line(blocks[i] = (nint)Leaves[blocks[i]].Block);
        }
    }

    /// <summary>Fits the model to the bounds.</summary>
    public void Train()
    {
        var cells = Count * CellsPerLeaf;
        var (first, last) = (long.CreateTruncating(_bounds[0]), long.CreateTruncating(_bounds[Math.Max(0, Count - 2)]));

        // The outer leaves reach beyond the bounds. Covering them too keeps the model's clamp a predictable branch.
        var margin = (Int128)(ulong)(last - first) * 2 / Count;
        _model = new LinearModel(long.CreateSaturating(first - margin), long.CreateSaturating(last + margin), cells);
        nint cell = 0;
        for (var bound = 0; bound < Count; bound++)
        {
            var through = bound < Count - 1 ? _model.Predict(long.CreateTruncating(_bounds[bound])) : cells;
            while (cell <= through)
            {
                _cells[cell++] = bound;
            }
        }
    }

    private static int BytesFor(int capacity) => checked(sizeof(InnerNode<TKey, TValue>) + sizeof(int)
        + (capacity * (sizeof(GappedLeaf<TKey, TValue>) + sizeof(TKey) + (CellsPerLeaf * sizeof(int)))));

    private static InnerNode<TKey, TValue>* Allocate(int capacity, BlockAllocator allocator)
    {
        var node = (InnerNode<TKey, TValue>*)allocator.Allocate(BytesFor(capacity));
        node->_capacity = capacity;
        PlaceArrays(node);
        return node;
    }

    private static void PlaceArrays(InnerNode<TKey, TValue>* node)
    {
        node->Leaves = (GappedLeaf<TKey, TValue>*)(node + 1);
        node->_bounds = (TKey*)(node->Leaves + node->_capacity);
        node->_cells = (int*)(node->_bounds + node->_capacity);
    }

    private readonly void Copy(int from, InnerNode<TKey, TValue>* target, int to, int count)
    {
        new Span<GappedLeaf<TKey, TValue>>(Leaves + from, count).CopyTo(new(target->Leaves + to, count));
        new Span<TKey>(_bounds + from, count).CopyTo(new(target->_bounds + to, count));
    }
}
