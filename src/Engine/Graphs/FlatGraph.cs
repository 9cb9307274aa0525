using System.Runtime.CompilerServices;
using LHGstore.Engine.LearnedIndex;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>What <see cref="FlatGraph{TEdge}"/> stores under a source's key. It starts with the target's number.</summary>
internal interface IFlatEdge<TSelf>
    where TSelf : unmanaged, IFlatEdge<TSelf>
{
    int Target { get; }

    float Weight { get; }

    static abstract TSelf Create(int target, float weight);
}

internal readonly record struct FlatEdge(int Target) : IFlatEdge<FlatEdge>
{
    public float Weight => 1;

    public static FlatEdge Create(int target, float weight) => new(target);
}

internal readonly record struct WeightedFlatEdge(int Target, float Weight) : IFlatEdge<WeightedFlatEdge>
{
    public static WeightedFlatEdge Create(int target, float weight) => new(target, weight);
}

/// <summary>
/// LGstore, the paper's baseline, undirected: one flat learned index of (source, target) pairs keyed by the source alone. All
/// of a vertex's edges are predicted to one place and lie there unsorted, so finding or adding one costs its degree.
/// It shares the vertex numbering, lines, models and inner node of <see cref="Graph{TValue}"/>, but lets keys repeat.
/// </summary>
internal sealed unsafe class FlatGraph<TEdge> : IDisposable
    where TEdge : unmanaged, IFlatEdge<TEdge>
{
    /// <summary>A leaf with more pairs is split, if it holds more than one source.</summary>
    private const int LeafPairs = 1024;

    private readonly VertexIndex _vertices = new();
    private readonly BlockAllocator _allocator = new();

    // Kernels ask for degrees, which the index could only count.
    private readonly NativeArray<int> _degrees = new();
    private InnerNode<int, TEdge>* _root;

    /// <summary>Loads distinct edges in bulk.</summary>
    public FlatGraph(ReadOnlySpan<Edge> edges, ReadOnlySpan<float> weights = default)
    {
        var ends = new (int From, int To)[edges.Length];
        for (var i = 0; i < edges.Length; i++)
        {
            var (from, to) = ends[i] = (Register(edges[i].Source), Register(edges[i].Target));
            _degrees[from]++;
            _degrees[to] += from != to ? 1 : 0;
        }

        var next = new int[_vertices.NumberLimit + 1];
        for (var vertex = 0; vertex < _vertices.NumberLimit; vertex++)
        {
            next[vertex + 1] = checked(next[vertex] + _degrees[vertex]);
        }

        var (sources, targets) = (new int[next[^1]], new TEdge[next[^1]]);
        for (var i = 0; i < ends.Length; i++)
        {
            var ((from, to), weight) = (ends[i], weights.IsEmpty ? 1 : weights[i]);
            (sources[next[from]], targets[next[from]++]) = (from, TEdge.Create(to, weight));
            if (from != to)
            {
                (sources[next[to]], targets[next[to]++]) = (to, TEdge.Create(from, weight));
            }
        }

        EdgeCount = edges.Length;
        _root = InnerNode<int, TEdge>.Create(default, _allocator);
        fixed (int* keys = sources)
        fixed (TEdge* values = targets)
        {
            Build(0, keys, values, sources.Length);
        }

        _root->Train();
    }

    public long EdgeCount { get; private set; }

    public bool AddEdge(long source, long target, float weight = 1)
    {
        var (from, to) = (Register(source), Register(target));
        if (Contains(from, to))
        {
            return false;
        }

        Append(from, TEdge.Create(to, weight));
        if (from != to)
        {
            Append(to, TEdge.Create(from, weight));
        }

        EdgeCount++;
        return true;
    }

    public bool ContainsEdge(long source, long target) =>
        (_vertices.Find(source), _vertices.Find(target)) is ( >= 0 and var from, >= 0 and var to) && Contains(from, to);

    public bool RemoveEdge(long source, long target)
    {
        if ((_vertices.Find(source), _vertices.Find(target)) is not ( >= 0 and var from, >= 0 and var to) || !Remove(from, to))
        {
            return false;
        }

        Remove(to, from);
        EdgeCount--;
        return true;
    }

    public int NumberOf(long vertex) => _vertices.Find(vertex);

    public GraphView<FlatReader<TEdge>> View() => new()
    {
        VertexLimit = _vertices.NumberLimit,
        VertexCount = _vertices.Count,
        EdgeCount = EdgeCount,
        IsDirected = false,
        Exists = _ => true,
        Out = () => new FlatReader<TEdge>(this),
        In = () => new FlatReader<TEdge>(this),
    };

    public int Degree(int vertex) => _degrees[vertex];

    /// <summary>The line and slot of a source's first pair. Its pairs then follow with no gap.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int* Start(int source, out int slot)
    {
        var line = _root->Route(source)->Predict(source);
        slot = Line<int, TEdge>.Seek(ref line, source);
        return line;
    }

    public bool Contains(int source, int target) => Search(source, target, out _) != null;

    public void Dispose()
    {
        _vertices.Dispose();
        _allocator.Dispose();
        _degrees.Dispose();
    }

    private int Register(long id)
    {
        var number = _vertices.GetOrAdd(id);
        _degrees.EnsureCapacity(number + 1);
        return number;
    }

    private int* Search(int source, int target, out int slot)
    {
        var line = Start(source, out slot);
        for (var left = _degrees[source]; left > 0; left -= 16 - slot, slot = 0, line = Line<int, TEdge>.Next(line))
        {
            var edges = Line<int, TEdge>.Values(line);
            if (sizeof(TEdge) == sizeof(int) && (Lanes.Equal8((int*)edges, target) | Lanes.Equal8((int*)edges + 8, target)) == 0)
            {
                continue;
            }

            for (var at = slot; at < 16 && line[at] == source; at++)
            {
                if (edges[at].Target == target)
                {
                    slot = at;
                    return line;
                }
            }
        }

        return null;
    }

    private void Append(int source, TEdge edge)
    {
        while (true)
        {
            var leaf = _root->Route(source);
            var line = Start(source, out var slot);
            slot += _degrees[source];
            line = (int*)((byte*)line + (slot / 16 * (nint)Line<int, TEdge>.Bytes));
            var open = leaf->FirstOpen(line);
            if (open != null && leaf->Count * 5L < leaf->Slots * 4L)
            {
                GappedLeaf<int, TEdge>.Spill(line, open);
                Line<int, TEdge>.Insert(line, slot % 16, source, edge);
                leaf->Count++;
                _degrees[source]++;
                return;
            }

            var count = leaf->Count;
            var keys = leaf->Drain(_allocator, out var values);
            if (Build((int)(leaf - _root->Leaves), keys, values, count) > 1)
            {
                _root->Train();
            }
        }
    }

    private bool Remove(int source, int target)
    {
        var line = Search(source, target, out var slot);
        if (line == null)
        {
            return false;
        }

        // The source's last pair fills the hole, so that only later sources shift.
        var lastLine = Start(source, out var last);
        last += --_degrees[source];
        lastLine = (int*)((byte*)lastLine + (last / 16 * (nint)Line<int, TEdge>.Bytes));
        Line<int, TEdge>.Values(line)[slot] = Line<int, TEdge>.Values(lastLine)[last % 16];
        _root->Route(source)->RemoveAt(lastLine, last % 16);
        return true;
    }

    /// <summary>Puts sorted pairs at a position, in as many leaves as they need, and gives that number.</summary>
    private int Build(int position, int* keys, TEdge* values, int count)
    {
        if (count > LeafPairs && keys[0] != keys[count - 1])
        {
            var span = new ReadOnlySpan<int>(keys, count);
            var lower = span.IndexOf(keys[count / 2]) is > 0 and var start ? start : span.IndexOfAnyExcept(keys[0]);
            _root = InnerNode<int, TEdge>.Split(_root, position, keys[lower - 1], _allocator);
            var leaves = Build(position, keys, values, lower);
            return leaves + Build(position + leaves, keys + lower, values + lower, count - lower);
        }

        var none = 0;
        var sample = count > 0 ? new KeySample<int>(keys, count, Growth.Anywhere) : new KeySample<int>(&none, 1, Growth.Anywhere);
        var lines = (count / 10) + 1;
        var leaf = new GappedLeaf<int, TEdge> { Count = count, Lines = lines + 1 };
        for (; ; leaf.Lines += (leaf.Lines / 8) + 1)
        {
            leaf.Block = (byte*)_allocator.Allocate(leaf.Bytes);
            LeafBuilder<int, TEdge>.Fit(leaf.Block, sample, lines);

            // An empty last line promises room for the insert that asked for this rebuild.
            if (LeafBuilder<int, TEdge>.Place(leaf, keys, values) >= 0 && Line<int, TEdge>.Count(leaf.LineAt(leaf.Lines - 1)) == 0)
            {
                _root->Leaves[position] = leaf;
                return 1;
            }

            leaf.Free(_allocator);
        }
    }
}
