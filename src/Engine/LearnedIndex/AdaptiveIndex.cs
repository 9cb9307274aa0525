using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// The learned index of both levels: an ordered map that is one <see cref="GappedLeaf{TKey, TValue}"/>, or an
/// <see cref="InnerNode{TKey, TValue}"/> over several. Leaves grow, retrain, split and shrink as keys come and go.
/// Keys are <see cref="long"/>, or <see cref="int"/> and not negative; the type's largest value is not a key.
/// </summary>
internal unsafe struct AdaptiveIndex<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    private const int Branched = int.MaxValue;

    /// <summary>
    /// The only leaf; or, when its line count is <see cref="Branched"/>, the address of the inner node and the total count.
    /// </summary>
    public GappedLeaf<TKey, TValue> Root;

    public readonly bool IsBranched => Root.Lines == Branched;

    /// <summary>One comparison: adding one turns <see cref="Branched"/> negative.</summary>
    public readonly bool IsOneLeaf => Root.Lines + 1 > 1;

    public readonly InnerNode<TKey, TValue>* Inner => (InnerNode<TKey, TValue>*)Root.Block;

    public readonly TKey* FirstLine => IsBranched ? Inner->Leaves->LineAt(0) : Root.LineAt(0);

    /// <summary>An index of one key or more, given in ascending order.</summary>
    public static AdaptiveIndex<TKey, TValue> Create(TKey* keys, TValue* values, int count, BlockAllocator allocator)
    {
        var index = default(AdaptiveIndex<TKey, TValue>);
        index.Root.Count = count;
        index.Build(0, keys, values, count, Growth.Anywhere, split: false, allocator);
        index.TrainInner();
        return index;
    }

    /// <summary>The line where a search for the key starts. It stays right until a leaf is rebuilt.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TKey* Predict(TKey key) =>
        GappedLeaf<TKey, TValue>.Predict(IsBranched ? Inner->Route(key)->Block : Root.Block, key);

    /// <summary>Gives the block of each key's leaf, and starts loading its model.</summary>
    public readonly void Route(ReadOnlySpan<TKey> keys, nint* blocks)
    {
        if (IsBranched)
        {
            Inner->Route(keys, blocks);
        }
        else
        {
            new Span<nint>(blocks, keys.Length).Fill((nint)Root.Block);
        }
    }

    /// <summary>The key's value, or null.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TValue* Find(TKey key) => Line<TKey, TValue>.Find(Predict(key), key);

    /// <summary>The key's value, which starts as zero. <paramref name="home"/> is the key's <see cref="Predict"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public TValue* GetOrAdd(TKey* home, TKey key, BlockAllocator allocator, out bool added)
    {
        var line = home;
        var slot = Line<TKey, TValue>.Seek(ref line, key);
        added = line[slot] != key;
        if (added)
        {
            ref var leaf = ref LeafOf(key);
            if (!leaf.TryInsert(home, line, slot, key))
            {
                return RebuildWith(key, allocator);
            }

            Root.Count += IsBranched ? 1 : 0;
        }

        return Line<TKey, TValue>.Values(line) + slot;
    }

    /// <summary>Removes a key. <paramref name="home"/> is the key's <see cref="Predict"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Remove(TKey* home, TKey key, BlockAllocator allocator)
    {
        var slot = Line<TKey, TValue>.Seek(ref home, key);
        if (home[slot] != key)
        {
            return false;
        }

        ref var leaf = ref LeafOf(key);
        leaf.RemoveAt(home, slot);
        Root.Count -= IsBranched ? 1 : 0;
        if (leaf.IsSparse || leaf.Count == 0)
        {
            Shrink(key, allocator);
        }

        return true;
    }

    public void Relocate(BlockAllocator allocator)
    {
        if (IsBranched)
        {
            Root.Block = (byte*)InnerNode<TKey, TValue>.Relocate(Inner, allocator);
        }
        else
        {
            Root.Relocate(allocator);
        }
    }

    public readonly void Free(BlockAllocator allocator)
    {
        if (!IsBranched)
        {
            Root.Free(allocator);
            return;
        }

        for (var i = 0; i < Inner->Count; i++)
        {
            Inner->Leaves[i].Free(allocator);
        }

        InnerNode<TKey, TValue>.Free(Inner, allocator);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    [UnscopedRef]
    private ref GappedLeaf<TKey, TValue> LeafOf(TKey key) => ref IsBranched ? ref *Inner->Route(key) : ref Root;

    private readonly int PositionOf(TKey key) => IsBranched ? (int)(Inner->Route(key) - Inner->Leaves) : 0;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private TValue* RebuildWith(TKey key, BlockAllocator allocator)
    {
        var leaf = LeafOf(key);
        var keys = leaf.Drain(allocator, out var values);
        var rank = ~new ReadOnlySpan<TKey>(keys, leaf.Count).BinarySearch(key);
        var above = leaf.Count - rank;
        new Span<TKey>(keys + rank, above).CopyTo(new(keys + rank + 1, above));
        new Span<TValue>(values + rank, above).CopyTo(new(values + rank + 1, above));
        keys[rank] = key;
        values[rank] = default;

        // A leaf that overflows while still nearly as empty as it was built has a hot spot. Splitting narrows it down to a
        // small leaf, which is cheap to retrain often.
        var early = leaf.Count < leaf.Slots * LeafBuilder<TKey, TValue>.FreshLoad * 1.1f;
        var edge = Math.Min(leaf.Count >> 7, 8);
        var growth = above <= edge ? Growth.Ascending : rank <= edge ? Growth.Descending : Growth.Anywhere;
        Root.Count++;
        Rebuild(key, keys, values, leaf.Count + 1, growth, early && leaf.Count > LeafBuilder<TKey, TValue>.FewKeys * 4, allocator);
        return Find(key);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Shrink(TKey key, BlockAllocator allocator)
    {
        var leaf = LeafOf(key);
        if (leaf.Count > 0)
        {
            var keys = leaf.Drain(allocator, out var values);
            Rebuild(key, keys, values, leaf.Count, Growth.Anywhere, split: false, allocator);
        }
        else if (IsBranched)
        {
            var inner = Inner;
            leaf.Free(allocator);
            InnerNode<TKey, TValue>.Remove(inner, PositionOf(key));
            if (inner->Count == 1)
            {
                Root = inner->Leaves[0];
                InnerNode<TKey, TValue>.Free(inner, allocator);
            }

            TrainInner();
        }
    }

    /// <summary>Replaces the drained leaf to which a key routes.</summary>
    private void Rebuild(TKey key, TKey* keys, TValue* values, int count, Growth growth, bool split, BlockAllocator allocator)
    {
        if (Build(PositionOf(key), keys, values, count, growth, split, allocator) > 1)
        {
            TrainInner();
        }
    }

    /// <summary>Puts the keys at a position, in as many leaves as they need, and gives that number.</summary>
    private int Build(int position, TKey* keys, TValue* values, int count, Growth growth, bool split, BlockAllocator allocator)
    {
        if (!split && LeafBuilder<TKey, TValue>.TryBuild(keys, values, count, growth, allocator, out var leaf))
        {
            (IsBranched ? ref Inner->Leaves[position] : ref Root) = leaf;
            return 1;
        }

        var lower = LeafBuilder<TKey, TValue>.SplitPoint(keys, count);
        var bound = keys[lower - 1] + TKey.CreateTruncating(KeySample<TKey>.Distance(keys[lower - 1], keys[lower]) / 2);
        var inner = IsBranched ? Inner : InnerNode<TKey, TValue>.Create(Root, allocator);
        Root.Block = (byte*)InnerNode<TKey, TValue>.Split(inner, position, bound, allocator);
        Root.Lines = Branched;

        var lowerGrowth = growth == Growth.Ascending ? Growth.Settled : growth;
        var upperGrowth = growth == Growth.Descending ? Growth.Settled : growth;
        var leaves = Build(position, keys, values, lower, lowerGrowth, split: false, allocator);
        return leaves + Build(position + leaves, keys + lower, values + lower, count - lower, upperGrowth, split: false, allocator);
    }

    private readonly void TrainInner()
    {
        if (IsBranched)
        {
            Inner->Train();
        }
    }
}
