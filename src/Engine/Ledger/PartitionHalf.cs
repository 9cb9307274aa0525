using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Ledger;

/// <summary>
/// One direction of a partition: its edges, and that direction of its timelines. One thread writes it at a time, and
/// nobody reads meanwhile.
/// </summary>
internal abstract class PartitionHalf(int index, int count, Direction direction, NativeArray<Timelines> timelines)
    : IDisposable
{
    private const int PrefetchDistance = 8;

    /// <summary>All that these touch fits in a core's own cache.</summary>
    protected const int RemovalsAtOnce = 512;

    private readonly List<long> _rows = [];
    private readonly List<uint> _neighbors = [];
    private readonly List<int> _transfers = [];
    private readonly List<(int Account, Contact Contact)> _contacts = [];
    private Compactor? _compactor;

    public abstract long ReservedBytes { get; }

    protected BlockAllocator Allocator { get; } = new();

    /// <summary>
    /// This partition's ends of the links at hand. A row is an account's number divided by the number of partitions,
    /// which leaves the vertices dense.
    /// </summary>
    protected ReadOnlySpan<long> Rows => CollectionsMarshal.AsSpan(_rows);

    protected ReadOnlySpan<uint> Neighbors => CollectionsMarshal.AsSpan(_neighbors);

    protected ReadOnlySpan<int> Transfers => CollectionsMarshal.AsSpan(_transfers);

    /// <summary>How many numbers <see cref="Relocate"/> takes.</summary>
    protected virtual int BlockOwners => (timelines.Capacity - index + count - 1) / count;

    /// <summary>Applies its share of a batch: all that is added, then all that is removed.</summary>
    public void Apply(ReadOnlySpan<Link> added, ReadOnlySpan<Link> removed)
    {
        Collect(added);
        AddEdges();
        AddContacts();
        for (var start = 0; start < removed.Length; start += RemovalsAtOnce)
        {
            Collect(removed.Slice(start, Math.Min(RemovalsAtOnce, removed.Length - start)));
            foreach (var (account, _) in _contacts)
            {
                timelines.Prefetch(account);
            }

            RemoveFromEdges();
            RemoveContacts();
        }
    }

    /// <inheritdoc cref="Compactor.Step"/>
    public virtual bool Compact(int rows) =>
        (_compactor ??= new Compactor(Allocator, () => BlockOwners, Relocate)).Step(rows);

    public virtual void Dispose() => Allocator.Dispose();

    protected static void RemoveEdge<TValue>(AdjacencyStore<TValue> edges, long row, uint neighbor)
        where TValue : unmanaged
    {
        if (!edges.Remove(row, neighbor))
        {
            throw new InvalidOperationException("The graph lacks an edge that the ledger holds.");
        }

        if (edges.Degree(row) == 0)
        {
            edges.RemoveVertex(row);
        }
    }

    protected virtual void Relocate(int number)
    {
        // A write would make the pages of empty timelines resident.
        if (((long)number * count) + index < timelines.Capacity
            && timelines[AccountAt(number)][(int)direction].Count > 0)
        {
            timelines[AccountAt(number)][(int)direction].Relocate(Allocator);
        }
    }

    protected abstract void AddEdges();

    protected abstract void RemoveFromEdges();

    /// <summary>Picks out this partition's end of each link: its edge, and its contact.</summary>
    protected void Collect(ReadOnlySpan<Link> links)
    {
        _rows.Clear();
        _neighbors.Clear();
        _transfers.Clear();
        _contacts.Clear();
        foreach (ref readonly var link in links)
        {
            var (account, other) = direction == Direction.Out ? (link.From, link.To) : (link.To, link.From);
            var (row, partition) = Math.DivRem((uint)account, (uint)count);
            if (partition == index && link.InGraph)
            {
                _rows.Add(row);
                _neighbors.Add((uint)other);
                _transfers.Add(link.Transfer);
            }

            if (partition == index && link.InTimelines)
            {
                _contacts.Add((account, new Contact(link.Time, other)));
            }
        }
    }

    protected int AccountAt(long row) => ((int)row * count) + index;

    private void AddContacts()
    {
        var contacts = CollectionsMarshal.AsSpan(_contacts);
        for (var i = -2 * PrefetchDistance; i < contacts.Length; i++)
        {
            if ((uint)(i + (2 * PrefetchDistance)) < (uint)contacts.Length)
            {
                timelines.Prefetch(contacts[i + (2 * PrefetchDistance)].Account);
            }

            if ((uint)(i + PrefetchDistance) < (uint)contacts.Length)
            {
                timelines[contacts[i + PrefetchDistance].Account][(int)direction].PrefetchEnd();
            }

            if (i >= 0)
            {
                timelines[contacts[i].Account][(int)direction].Insert(contacts[i].Contact, Allocator);
            }
        }
    }

    private void RemoveContacts()
    {
        var contacts = CollectionsMarshal.AsSpan(_contacts);
        for (var i = -2 * PrefetchDistance; i < contacts.Length; i++)
        {
            if (i + (2 * PrefetchDistance) < contacts.Length)
            {
                timelines[contacts[i + (2 * PrefetchDistance)].Account][(int)direction].PrefetchShort();
            }

            if ((uint)(i + PrefetchDistance) < (uint)contacts.Length)
            {
                timelines[contacts[i + PrefetchDistance].Account][(int)direction].PrefetchFirstPage();
            }

            if (i >= 0)
            {
                timelines[contacts[i].Account][(int)direction].Remove(contacts[i].Contact, Allocator);
            }
        }
    }
}
