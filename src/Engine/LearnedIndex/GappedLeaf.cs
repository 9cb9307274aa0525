using System.Numerics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>
/// One block: a model in its first cache line, then lines of keys with gaps among them. 64-bit keys have a
/// <see cref="LinearModel"/> and 32-bit keys a <see cref="SplineModel"/>. Three invariants hold:
/// keys ascend through the whole leaf; a key lies in its predicted line or, when every line from there on is full, in a
/// later one; and the last line is never full, so a search needs no bounds check. A spline never predicts the
/// last line, so a 32-bit key may fill its predicted line without asking which that is.
/// </summary>
internal unsafe struct GappedLeaf<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    public const int ModelBytes = 64;

    /// <summary>How many lines an insert may shift before the leaf is rebuilt instead.</summary>
    public const int LongestShift = 12;

    public byte* Block;
    public int Count;
    public int Lines;

    public readonly int Bytes => ModelBytes + (Lines * Line<TKey, TValue>.Bytes);

    public readonly int Slots => Lines * Line<TKey, TValue>.Slots;

    /// <summary>Whether deletes have left so many gaps that a rebuild is worth its cost.</summary>
    public readonly bool IsSparse => Count * 8 < Slots && Lines > 4;

    // Short lines overflow sooner, so they are kept emptier.
    private readonly bool IsCrowded => Count * 16 >= Slots * (sizeof(TKey) == sizeof(int) ? 13 : 10);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TKey* LineAt(nint index) => LineAt(Block, index);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TKey* LineAt(byte* block, nint index) => (TKey*)(block + ModelBytes + (index * Line<TKey, TValue>.Bytes));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TKey* Predict(TKey key) => Predict(Block, key);

    // Takes the block alone: a leaf copied just after it was put together stalls until every earlier cache miss has ended.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static TKey* Predict(byte* block, TKey key) => LineAt(block, PredictIndex(block, key));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static nint PredictIndex(byte* block, TKey key) => sizeof(TKey) == sizeof(int)
        ? SplineModel.Predict((SplineModel*)block, Unsafe.BitCast<TKey, int>(key))
        : ((LinearModel*)block)->Predict(Unsafe.BitCast<TKey, long>(key));

    /// <summary>Inserts a key where a search for it ended. False, with nothing changed, when the leaf must be rebuilt.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryInsert(TKey* home, TKey* line, int slot, TKey key)
    {
        if (line[Line<TKey, TValue>.Slots - 2] != Line<TKey, TValue>.Gap && !TryMakeRoom(home, line))
        {
            return false;
        }

        Line<TKey, TValue>.Insert(line, slot, key, default);
        Count++;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void RemoveAt(TKey* line, int slot)
    {
        var wasFull = Line<TKey, TValue>.IsFull(line);
        Line<TKey, TValue>.Remove(line, slot);
        Count--;
        if (wasFull)
        {
            PullBackOverflow(line);
        }
    }

    /// <summary>Moves the content, in order, to the allocator's scratch space with room for one key more, and frees the leaf.</summary>
    public readonly TKey* Drain(BlockAllocator allocator, out TValue* values)
    {
        Preload();
        var room = (Count + Line<TKey, TValue>.Slots + 2) & ~1;
        var keys = (TKey*)allocator.Scratch(room * (sizeof(TKey) + sizeof(TValue)));
        values = (TValue*)(keys + room);
        var count = 0;
        for (TKey* line = LineAt(0), end = LineAt(Lines); line < end; line = Line<TKey, TValue>.Next(line))
        {
            count += Line<TKey, TValue>.CopyTo(line, keys + count, values + count);
        }

        Free(allocator);
        return keys;
    }

    public void Relocate(BlockAllocator allocator) => Block = (byte*)allocator.Relocate((nint)Block, Bytes);

    public readonly void Free(BlockAllocator allocator) => allocator.Free((nint)Block, Bytes);

    /// <summary>The first line from this one on that is not full; null when one more key would fill the last line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly TKey* FirstOpen(TKey* line)
    {
        while (Line<TKey, TValue>.IsFull(line))
        {
            line = Line<TKey, TValue>.Next(line);
        }

        return line == LineAt(Lines - 1) && line[Line<TKey, TValue>.Slots - 2] != Line<TKey, TValue>.Gap ? null : line;
    }

    /// <summary>Copies the last key of each full line into the next, so that <paramref name="line"/> may drop its own.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Spill(TKey* line, TKey* open)
    {
        var last = Line<TKey, TValue>.Slots - 1;
        while (open > line)
        {
            var previous = Line<TKey, TValue>.Previous(open);
            Line<TKey, TValue>.Insert(open, 0, previous[last], Line<TKey, TValue>.Values(previous)[last]);
            open = previous;
        }
    }

    private readonly void Preload()
    {
        for (var offset = Math.Min(Bytes, 4096) - 64; offset > 0; offset -= 64)
        {
            Prefetch.Line((nint)(Block + offset));
        }
    }

    private readonly bool TryMakeRoom(TKey* home, TKey* line)
    {
        var open = FirstOpen(line);
        if (open == null || (open > home && IsCrowded) || (byte*)open - (byte*)home > LongestShift * Line<TKey, TValue>.Bytes)
        {
            return false;
        }

        Spill(line, open);
        return true;
    }

    private readonly void PullBackOverflow(TKey* line)
    {
        for (var wasFull = true; wasFull;)
        {
            var next = Line<TKey, TValue>.Next(line);
            if (next[0] == Line<TKey, TValue>.Gap || Predict(next[0]) > line)
            {
                return;
            }

            wasFull = Line<TKey, TValue>.IsFull(next);
            Line<TKey, TValue>.Set(line, Line<TKey, TValue>.Slots - 1, next[0], Line<TKey, TValue>.Values(next)[0]);
            Line<TKey, TValue>.Remove(next, 0);
            line = next;
        }
    }
}
