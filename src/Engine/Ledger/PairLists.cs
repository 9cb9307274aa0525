using System.Diagnostics;
using System.Runtime.InteropServices;
using LHGstore.Engine.Memory;
using LongList = LHGstore.Engine.Ledger.TimeOrderedList<int, LHGstore.Engine.Ledger.TransferOrder>;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// What an out-edge's value stands for: the numbers of a pair's transfers, in time order. Most pairs have one, which is
/// the value itself. Up to eight lie in a table of lists of exactly that length, and more in a list that grows.
/// </summary>
internal sealed unsafe class PairLists(TransferTable transfers, BlockAllocator allocator) : IDisposable
{
    // | 31 | 30..28                           | 27..0                   |
    // | 0  | the number of the one transfer                             |
    // | 1  | length - 2, or 7 for a long list | its number in its table |
    private const uint ListTag = 1u << 31;
    private const int KindShift = 28;
    private const int MostLists = (1 << KindShift) - NumberPool.ChunkSize;
    private const int LongestShort = 8;
    private const int Long = LongestShort + 1;
    private const int PrefetchDistance = 8;

    // Both are indexed by length.
    private readonly NumberPool?[] _numbers = new NumberPool?[Long + 1];
    private readonly NativeArray<int>[] _short =
        [.. Enumerable.Range(0, Long).Select(_ => new NativeArray<int> { SmallPageBytes = 16 << 20 })];

    private readonly NativeArray<LongList> _long = new();
    private readonly TransferOrder _order = new(transfers);
    private readonly List<(uint Old, uint New, int Transfer)> _additions = [];

    public long ReservedBytes => _long.ReservedBytes
        + _short.Index().Sum(each => (long)(_numbers[each.Index]?.Held ?? 0) * each.Index * sizeof(int));

    /// <summary>Every long list's number is below this.</summary>
    public int LongLimit => _numbers[Long]?.Limit ?? 0;

    public int CountOf(uint value) => LengthOf(value) == Long ? _long[NumberOf(value)].Count : LengthOf(value);

    /// <summary>The transfers, standing or not, between two times.</summary>
    public PairTransfers Between(uint value, long from, long to)
    {
        var length = LengthOf(value);
        if (length == 1)
        {
            var time = transfers[(int)value].Time;
            return time >= from && time <= to ? new PairTransfers((int)value) : default;
        }

        return new PairTransfers(length == Long
            ? _long[NumberOf(value)].Between(from, to, _order)
            : LongList.Between(ItemsOf(value), length, from, to, _order));
    }

    /// <summary>Gives an edge its next value at once, and leaves the writing to <see cref="FinishAdding"/>.</summary>
    public uint BeginAdding(uint value, int transfer)
    {
        var next = LengthOf(value) == Long ? value : Allocate(LengthOf(value) + 1);
        _additions.Add((value, next, transfer));
        return next;
    }

    /// <summary>
    /// A list and its last record are dependent cache misses, so each is requested ahead of the next.
    /// </summary>
    public void FinishAdding()
    {
        var additions = CollectionsMarshal.AsSpan(_additions);
        for (var i = -2 * PrefetchDistance; i < additions.Length; i++)
        {
            if (i + (2 * PrefetchDistance) < additions.Length)
            {
                Prefetch(additions[i + (2 * PrefetchDistance)].Old);
            }

            if ((uint)(i + PrefetchDistance) < (uint)additions.Length)
            {
                PrefetchLast(additions[i + PrefetchDistance].Old);
            }

            if (i >= 0)
            {
                Add(additions[i].Old, additions[i].New, additions[i].Transfer);
            }
        }

        _additions.Clear();
    }

    public void Prefetch(uint value)
    {
        if (LengthOf(value) == Long)
        {
            _long.Prefetch(NumberOf(value));
        }
        else if (LengthOf(value) > 1)
        {
            Memory.Prefetch.Line((nint)ItemsOf(value));
        }
    }

    /// <returns>False if that was the pair's only transfer.</returns>
    public bool Remove(ref uint value, int transfer)
    {
        var length = LengthOf(value);
        if (length == 1)
        {
            Debug.Assert(value == transfer, "An edge leads to every transfer of its pair.");
            return false;
        }

        Span<int> left = stackalloc int[LongestShort];
        if (length < Long)
        {
            var items = new Span<int>(ItemsOf(value), length);
            var at = items.IndexOf(transfer);
            items[..at].CopyTo(left);
            items[(at + 1)..].CopyTo(left[at..]);
            Replace(ref value, left[..(length - 1)]);
            return true;
        }

        // A pair that hovers around the longest short length stays long.
        ref var list = ref _long[NumberOf(value)];
        list.Remove(transfer, _order, allocator);
        if (list.Count <= LongestShort / 2)
        {
            left = left[..list.Count];
            for (var i = left.Length - 1; i >= 0; i--)
            {
                list.Remove(left[i] = list.Last, _order, allocator);
            }

            Replace(ref value, left);
        }

        return true;
    }

    public void RelocateLong(int number) => _long[number].Relocate(allocator);

    public void Dispose()
    {
        Array.ForEach(_short, lists => lists.Dispose());
        _long.Dispose();
    }

    /// <summary><see cref="Long"/> for any long list.</summary>
    private static int LengthOf(uint value) => value < ListTag ? 1 : (int)((value - ListTag) >> KindShift) + 2;

    private static int NumberOf(uint value) => (int)(value % (1 << KindShift));

    private int* ItemsOf(uint value)
    {
        Debug.Assert(_numbers[LengthOf(value)]?.IsUsed(NumberOf(value)) == true, "A value names a list in use.");
        return _short[LengthOf(value)].Items + (NumberOf(value) * LengthOf(value));
    }

    /// <summary>A list that the same batch has yet to write holds any numbers, which are safe to request.</summary>
    private void PrefetchLast(uint value)
    {
        if (LengthOf(value) == Long)
        {
            _long[NumberOf(value)].PrefetchEnd();
        }
        else
        {
            transfers.PrefetchRecord(LengthOf(value) == 1 ? (int)value : ItemsOf(value)[LengthOf(value) - 1]);
        }
    }

    private void Add(uint old, uint value, int transfer)
    {
        var length = LengthOf(old);
        if (length == Long)
        {
            _long[NumberOf(value)].Insert(transfer, _order, allocator);
            return;
        }

        var items = length == 1 ? (int*)&old : ItemsOf(old);
        if (length == LongestShort)
        {
            foreach (var each in (ReadOnlySpan<int>)[.. new Span<int>(items, length), transfer])
            {
                _long[NumberOf(value)].Insert(each, _order, allocator);
            }
        }
        else
        {
            var grown = ItemsOf(value);
            var (at, key) = (length, (transfers[transfer].Time, transfer));
            for (; at > 0 && key.CompareTo((transfers[items[at - 1]].Time, items[at - 1])) < 0; at--)
            {
                grown[at] = items[at - 1];
            }

            grown[at] = transfer;
            new Span<int>(items, at).CopyTo(new Span<int>(grown, at));
        }

        Free(old);
    }

    private void Replace(ref uint value, ReadOnlySpan<int> items)
    {
        Free(value);
        value = items.Length == 1 ? (uint)items[0] : Allocate(items.Length);
        if (items.Length > 1)
        {
            items.CopyTo(new Span<int>(ItemsOf(value), items.Length));
        }
    }

    private uint Allocate(int length)
    {
        var numbers = _numbers[length] ??= new NumberPool(MostLists, "pairs of accounts that deal equally often");
        var number = numbers.Take();
        if (length == Long)
        {
            _long.EnsureCapacity(numbers.Limit);
        }
        else
        {
            _short[length].EnsureCapacity(numbers.Limit * length);
        }

        return ListTag | ((uint)(length - 2) << KindShift) | (uint)number;
    }

    private void Free(uint value)
    {
        var length = LengthOf(value);
        if (_numbers[length]?.Give(NumberOf(value)) == true && length < Long)
        {
            _short[length].Release((NumberOf(value) & -NumberPool.RegionSize) * length, NumberPool.RegionSize * length);
        }
    }
}
