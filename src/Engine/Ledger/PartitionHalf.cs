using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;
using PairList = LHGstore.Engine.Ledger.TimeOrderedList<int, LHGstore.Engine.Ledger.TransferOrder>;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// One direction of a partition: its edges, and that direction of its timelines. One thread writes it at a time, and nobody
/// reads meanwhile. An out-edge's value leads to the transfers between the pair: it is the transfer's number, or names a list
/// of them. An in-edge's value counts them.
/// </summary>
internal sealed class PartitionHalf(int index, int count, Direction direction, int threshold, TransferTable transfers, NativeArray<Timelines> timelines)
    : IDisposable
{
    private const uint ListTag = 1u << 31;
    private const int PrefetchDistance = 8;

    /// <summary>All that these touch fits in a core's own cache.</summary>
    private const int RemovalsAtOnce = 512;

    private readonly BlockAllocator _allocator = new();
    private readonly NativeArray<PairList> _pairLists = new();
    private readonly Stack<int> _freePairLists = new();
    private readonly TransferOrder _order = new(transfers);
    private readonly List<long> _vertices = [];
    private readonly List<uint> _neighbors = [];
    private readonly List<int> _numbers = [];
    private readonly List<(int List, int Transfer)> _repeats = [];
    private readonly List<(int Row, Contact Contact)> _contacts = [];
    private int _pairListLimit;

    /// <summary>Its vertices are rows: account numbers divided by the number of partitions, which leaves them dense.</summary>
    public AdjacencyStore Edges { get; } = new(threshold);

    public long ReservedBytes => Edges.ReservedBytes + _allocator.ReservedBytes + _pairLists.ReservedBytes;

    /// <summary>The transfers behind an out-edge, standing or not, between two times.</summary>
    public PairTransfers TransfersBehind(uint value, long from, long to) => (value & ListTag) != 0
        ? new PairTransfers(_pairLists[(int)(value & ~ListTag)].Between(from, to, _order))
        : transfers[(int)value].Time is var time && time >= from && time <= to ? new PairTransfers((int)value) : default;

    public int CountBehind(uint value) => (value & ListTag) != 0 ? _pairLists[(int)(value & ~ListTag)].Count : 1;

    /// <summary>Applies its share of a batch: all that is added, then all that is removed.</summary>
    public void Apply(ReadOnlySpan<Link> added, ReadOnlySpan<Link> removed)
    {
        Add(added);
        for (var start = 0; start < removed.Length; start += RemovalsAtOnce)
        {
            Remove(removed.Slice(start, Math.Min(RemovalsAtOnce, removed.Length - start)));
        }
    }

    public void Dispose()
    {
        Edges.Dispose();
        _allocator.Dispose();
        _pairLists.Dispose();
    }

    /// <summary>Picks out this partition's end of each link: its edge, and its contact.</summary>
    private void Collect(ReadOnlySpan<Link> links)
    {
        _vertices.Clear();
        _neighbors.Clear();
        _numbers.Clear();
        _contacts.Clear();
        foreach (ref readonly var link in links)
        {
            var (account, other) = direction == Direction.Out ? (link.From, link.To) : (link.To, link.From);
            var (row, partition) = Math.DivRem((uint)account, (uint)count);
            if (partition == index && link.InGraph)
            {
                _vertices.Add(row);
                _neighbors.Add((uint)other);
                _numbers.Add(link.Transfer);
            }

            if (partition == index && link.InTimelines)
            {
                _contacts.Add(((int)row, new Contact(link.Time, other)));
            }
        }
    }

    private void Add(ReadOnlySpan<Link> links)
    {
        Collect(links);
        if (direction == Direction.Out)
        {
            var visitor = new OutEdgeVisitor(this);
            Edges.GetOrAdd(CollectionsMarshal.AsSpan(_vertices), CollectionsMarshal.AsSpan(_neighbors), ref visitor);
            AddRepeats();
        }
        else
        {
            var visitor = default(InEdgeVisitor);
            Edges.GetOrAdd(CollectionsMarshal.AsSpan(_vertices), CollectionsMarshal.AsSpan(_neighbors), ref visitor);
        }

        AddContacts();
    }

    /// <summary>Each step is a dependent cache miss (list, last item, its record), so each is requested ahead of the next.</summary>
    private void AddRepeats()
    {
        var repeats = CollectionsMarshal.AsSpan(_repeats);
        for (var i = -3 * PrefetchDistance; i < repeats.Length; i++)
        {
            if ((uint)(i + (3 * PrefetchDistance)) < (uint)repeats.Length)
            {
                _pairLists.Prefetch(repeats[i + (3 * PrefetchDistance)].List);
            }

            if ((uint)(i + (2 * PrefetchDistance)) < (uint)repeats.Length)
            {
                _pairLists[repeats[i + (2 * PrefetchDistance)].List].PrefetchEnd();
            }

            if ((uint)(i + PrefetchDistance) < (uint)repeats.Length)
            {
                transfers.PrefetchRecord(_pairLists[repeats[i + PrefetchDistance].List].Last);
            }

            if (i >= 0)
            {
                _pairLists[repeats[i].List].Insert(repeats[i].Transfer, _order, _allocator);
            }
        }

        _repeats.Clear();
    }

    private void AddContacts()
    {
        var contacts = CollectionsMarshal.AsSpan(_contacts);
        for (var i = -2 * PrefetchDistance; i < contacts.Length; i++)
        {
            if ((uint)(i + (2 * PrefetchDistance)) < (uint)contacts.Length)
            {
                timelines.Prefetch(contacts[i + (2 * PrefetchDistance)].Row);
            }

            if ((uint)(i + PrefetchDistance) < (uint)contacts.Length)
            {
                timelines[contacts[i + PrefetchDistance].Row][(int)direction].PrefetchEnd();
            }

            if (i >= 0)
            {
                timelines[contacts[i].Row][(int)direction].Insert(contacts[i].Contact, default, _allocator);
            }
        }
    }

    private uint StartPairList(int firstTransfer)
    {
        if (!_freePairLists.TryPop(out var list))
        {
            list = _pairListLimit++;
            _pairLists.EnsureCapacity(_pairListLimit);
        }

        _pairLists[list].Start(firstTransfer, _allocator);
        return ListTag | (uint)list;
    }

    /// <summary>Everything is first loaded in stages whose cache misses overlap, and then removed one by one.</summary>
    private void Remove(ReadOnlySpan<Link> links)
    {
        Collect(links);
        foreach (var (row, _) in _contacts)
        {
            timelines.Prefetch(row);
        }

        var visitor = new PairListPreloader(this);
        Edges.Find(CollectionsMarshal.AsSpan(_vertices), CollectionsMarshal.AsSpan(_neighbors), ref visitor);
        foreach (var (list, _) in _repeats)
        {
            _pairLists[list].PrefetchShort();
        }

        _repeats.Clear();
        var contacts = CollectionsMarshal.AsSpan(_contacts);
        for (var i = -2 * PrefetchDistance; i < contacts.Length; i++)
        {
            if (i + (2 * PrefetchDistance) < contacts.Length)
            {
                timelines[contacts[i + (2 * PrefetchDistance)].Row][(int)direction].PrefetchShort();
            }

            if ((uint)(i + PrefetchDistance) < (uint)contacts.Length)
            {
                timelines[contacts[i + PrefetchDistance].Row][(int)direction].PrefetchFirstPage();
            }

            if (i >= 0)
            {
                timelines[contacts[i].Row][(int)direction].Remove(contacts[i].Contact, default, _allocator);
            }
        }

        for (var i = 0; i < _vertices.Count; i++)
        {
            RemoveFromEdge(_vertices[i], _neighbors[i], _numbers[i]);
        }
    }

    private void RemoveFromEdge(long row, uint other, int transfer)
    {
        ref var value = ref Edges.Find(row, other);
        if (Unsafe.IsNullRef(ref value))
        {
            throw new InvalidOperationException("The graph lacks an edge that the ledger holds.");
        }

        var edgeRemains = direction == Direction.Out ? RemoveFromPair(ref value, transfer) : --value > 0;
        if (!edgeRemains && Edges.Remove(row, other) && Edges.Degree(row) == 0)
        {
            Edges.RemoveVertex(row);
        }
    }

    private bool RemoveFromPair(ref uint value, int transfer)
    {
        if ((value & ListTag) == 0)
        {
            return false;
        }

        ref var list = ref _pairLists[(int)(value & ~ListTag)];
        list.Remove(transfer, _order, _allocator);
        if (list.Count == 1)
        {
            _freePairLists.Push((int)(value & ~ListTag));
            value = (uint)list.Last;
            list.Remove((int)value, _order, _allocator);
        }

        return true;
    }

    private readonly struct OutEdgeVisitor(PartitionHalf half) : IEdgeValueVisitor
    {
        public void Visit(int index, ref uint value, bool added)
        {
            if (added)
            {
                value = (uint)half._numbers[index];
                return;
            }

            value = (value & ListTag) != 0 ? value : half.StartPairList((int)value);
            half._repeats.Add(((int)(value & ~ListTag), half._numbers[index]));
        }
    }

    // An in-edge's count never reaches the tag.
    private readonly struct PairListPreloader(PartitionHalf half) : IEdgeValueVisitor
    {
        public void Visit(int index, ref uint value, bool added)
        {
            if ((value & ListTag) != 0)
            {
                half._pairLists.Prefetch((int)(value & ~ListTag));
                half._repeats.Add(((int)(value & ~ListTag), half._numbers[index]));
            }
        }
    }

    private readonly struct InEdgeVisitor : IEdgeValueVisitor
    {
        public void Visit(int index, ref uint value, bool added) => value++;
    }
}
