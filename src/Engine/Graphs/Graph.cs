using System.Runtime.CompilerServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine;

/// <summary>A <see cref="Graph{TValue}"/> whose edges carry no value.</summary>
/// <param name="options">The direction, threshold and partitions; null for the defaults.</param>
public sealed class Graph(GraphOptions? options = null) : Graph<NoValue>(options);

/// <summary>
/// A dynamic graph in native memory, with any 64-bit vertex ids, at most one edge from one vertex to another, and a value on
/// each edge. Any number of threads may read it while none changes it. Only <see cref="Dispose"/> releases its memory.
/// </summary>
/// <typeparam name="TValue">The value on an edge, such as a weight.</typeparam>
public unsafe partial class Graph<TValue> : IDisposable
    where TValue : unmanaged
{
    private const int LargestValueBytes = 256;

    private readonly VertexIndex _vertices = new();
    private readonly NativeArray<long> _ids = new();
    private readonly NativeArray<bool> _exists = new();
    private readonly NativeArray<EdgeBlock<TValue>> _out = new();

    // Every edge is stored at both ends. In an undirected graph this is the same array as _out, and a loop is stored once.
    private readonly NativeArray<EdgeBlock<TValue>> _in;
    private readonly ModelTable<TValue> _outModels;
    private readonly ModelTable<TValue> _inModels;

    // One for each partition. A vertex's blocks always come from its own partition's allocator.
    private readonly BlockAllocator[] _allocators;
    private readonly int _threshold;
    private int _version;
    private bool _disposed;

    /// <summary>Makes an empty graph.</summary>
    /// <param name="options">The direction, threshold and partitions; null for the defaults.</param>
    public Graph(GraphOptions? options = null)
    {
        options ??= new GraphOptions();
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(options.Threshold);
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(options.Partitions);
        if (sizeof(TValue) > LargestValueBytes)
        {
            throw new NotSupportedException($"An edge value has at most {LargestValueBytes} bytes; {typeof(TValue)} has {sizeof(TValue)}.");
        }

        IsDirected = options.Directed;
        _threshold = options.Threshold;
        _in = IsDirected ? new() : _out;
        _outModels = new(_out);
        _inModels = IsDirected ? new(_in) : _outModels;
        _allocators = [.. Enumerable.Range(0, options.Partitions).Select(_ => new BlockAllocator())];
    }

    /// <summary>Whether an edge has a direction.</summary>
    public bool IsDirected { get; }

    /// <summary>The number of vertices, including those without edges.</summary>
    public int VertexCount => _vertices.Count;

    /// <summary>The number of edges. An undirected edge counts once.</summary>
    public long EdgeCount { get; private set; }

    /// <summary>The ids of all vertices, in no promised order. A change to the graph ends the enumeration with an error.</summary>
    public IEnumerable<long> Vertices
    {
        get
        {
            var version = _version;
            for (var number = 0; number < _vertices.NumberLimit; number++)
            {
                if (_exists[number])
                {
                    yield return _ids[number];
                    ThrowIfChangedSince(version);
                }
            }
        }
    }

    /// <summary>Adds a vertex with no edges. False when it is already there.</summary>
    public bool AddVertex(long vertex)
    {
        if (ContainsVertex(vertex))
        {
            return false;
        }

        Register(vertex);
        return true;
    }

    /// <summary>Whether the vertex is in the graph.</summary>
    public bool ContainsVertex(long vertex) => _vertices.Find(vertex) != VertexIndex.Absent;

    /// <summary>Removes a vertex and every edge that touches it. False when it is not there.</summary>
    public bool RemoveVertex(long vertex)
    {
        var number = _vertices.Remove(vertex);
        if (number == VertexIndex.Absent)
        {
            return false;
        }

        _version++;
        _exists[number] = false;
        Detach(number, _out, _in, _inModels);
        Detach(number, _in, _out, _outModels);
        return true;
    }

    /// <summary>The number of edges that leave a vertex, or touch it in an undirected graph. Zero for an absent vertex.</summary>
    public int OutDegree(long vertex) => _vertices.Find(vertex) is >= 0 and var number ? _out[number].Degree : 0;

    /// <summary>The number of edges that enter a vertex, or touch it in an undirected graph. Zero for an absent vertex.</summary>
    public int InDegree(long vertex) => _vertices.Find(vertex) is >= 0 and var number ? _in[number].Degree : 0;

    /// <summary>The target and value of each edge that leaves a vertex, in no promised order.</summary>
    public Neighbors<TValue> OutNeighbors(long vertex) => new(this, _out, _vertices.Find(vertex));

    /// <summary>The source and value of each edge that enters a vertex, in no promised order.</summary>
    public Neighbors<TValue> InNeighbors(long vertex) => new(this, _in, _vertices.Find(vertex));

    /// <summary>Releases the graph's memory. It then reads as empty, and adding to it throws.</summary>
    public void Dispose()
    {
        _disposed = true;
        _version++;
        EdgeCount = 0;
        foreach (var part in (IDisposable[])[_vertices, _ids, _exists, _out, _in, _outModels, _inModels, .. _allocators])
        {
            part.Dispose();
        }

        GC.SuppressFinalize(this);
    }

    internal int Version => _version;

    internal int NumberOf(long vertex) => _vertices.Find(vertex);

    internal (long[] Ids, int[] Numbers) SortedVertices() => _vertices.ToSortedArrays();

    internal long IdOf(int number) => _ids[number];

    /// <summary>The live graph as kernels read it. It holds until the next change.</summary>
    internal GraphView<BlockReader<TValue>> View() => new()
    {
        VertexLimit = _vertices.NumberLimit,
        VertexCount = VertexCount,
        EdgeCount = EdgeCount,
        IsDirected = IsDirected,
        Exists = number => _exists[number],
        Out = () => new BlockReader<TValue>(_out, _vertices.NumberLimit),
        In = () => new BlockReader<TValue>(_in, _vertices.NumberLimit),
    };

    internal void ThrowIfChangedSince(int version)
    {
        if (version != _version)
        {
            throw new InvalidOperationException("The graph was changed or disposed while it was being enumerated.");
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private BlockAllocator AllocatorOf(int number) => _allocators[ArcSorter.PartitionOf(number, _allocators.Length)];

    [MethodImpl(MethodImplOptions.NoInlining)]
    private int Register(long vertex)
    {
        ObjectDisposedException.ThrowIf(_disposed, this);
        var limit = _vertices.NumberLimit + 1;
        _ids.EnsureCapacity(limit);
        _exists.EnsureCapacity(limit);
        _out.EnsureCapacity(limit);
        _in.EnsureCapacity(limit);
        _outModels.Cover(limit);
        _inModels.Cover(limit);
        var number = _vertices.GetOrAdd(vertex);
        _version++;
        _ids[number] = vertex;
        _exists[number] = true;
        return number;
    }

    /// <summary>Empties one of a vertex's blocks, and removes each of its edges from the other end too.</summary>
    private void Detach(int number, NativeArray<EdgeBlock<TValue>> own, NativeArray<EdgeBlock<TValue>> opposite, ModelTable<TValue> oppositeModels)
    {
        for (var edges = new EdgeCursor<TValue>(in own[number]); edges.MoveNext();)
        {
            ref var other = ref opposite[edges.Neighbor];
            if (!Unsafe.AreSame(ref other, ref own[number]))
            {
                Remove(ref other, other.Locate(number), number, AllocatorOf(edges.Neighbor), oppositeModels);
            }
        }

        EdgeCount -= own[number].Degree;
        own[number].Clear(AllocatorOf(number));
    }
}
