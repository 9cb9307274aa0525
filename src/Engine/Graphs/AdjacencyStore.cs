using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Graphs;

/// <summary>Receives each edge of a batch, in order. It must not change the store, other than through the value.</summary>
internal interface IEdgeValueVisitor<TValue>
{
    void Visit(int index, ref TValue value, bool added);
}

/// <summary>
/// The paper's structure for one partition and one direction, for a caller that numbers the neighbours itself: a vertex
/// index over edge blocks. One writer, or any number of readers. Neighbours are below <see cref="int.MaxValue"/>.
/// A vertex stays, with no edges, until it is removed.
/// </summary>
internal sealed unsafe class AdjacencyStore<TValue> : IDisposable
    where TValue : unmanaged
{
    private const int Stride = 1024;

    private readonly VertexIndex _vertices = new();
    private readonly NativeArray<EdgeBlock<TValue>> _blocks = new();
    private readonly BlockAllocator _allocator = new();
    private readonly Compactor _compactor;
    private readonly int _threshold;

    public AdjacencyStore(int threshold)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(threshold);
        _threshold = threshold;
        _compactor = new Compactor(_allocator, () => _blocks.Capacity, number => _blocks[number].Relocate(_allocator));
    }

    public long EdgeCount { get; private set; }

    public long ReservedBytes => _vertices.ReservedBytes + _blocks.ReservedBytes + _allocator.ReservedBytes;

    /// <summary>The edge's value, zero for a new edge. The reference holds until the next change.</summary>
    public ref TValue GetOrAdd(long vertex, uint neighbor, out bool added)
    {
        var key = KeyOf(neighbor);
        ref var block = ref _blocks[NumberOf(vertex)];
        var value = block.GetOrAdd(block.Locate(key), key, _allocator, _threshold, out added);
        EdgeCount += added ? 1 : 0;
        return ref *value;
    }

    /// <summary>Adds or finds many edges, so that their cache misses overlap.</summary>
    public void GetOrAdd<TVisitor>(ReadOnlySpan<long> vertices, ReadOnlySpan<uint> neighbors, ref TVisitor visitor)
        where TVisitor : struct, IEdgeValueVisitor<TValue>, allows ref struct
    {
        var adding = new Adding<TVisitor> { Store = this, Visitor = visitor };
        Run(vertices, neighbors, addsVertices: true, ref adding);
        visitor = adding.Visitor;
    }

    /// <summary>The edge's value, or a null reference.</summary>
    public ref TValue Find(long vertex, uint neighbor)
    {
        var number = _vertices.Find(vertex);
        if (number == VertexIndex.Absent || neighbor >= int.MaxValue)
        {
            return ref Unsafe.NullRef<TValue>();
        }

        ref var block = ref _blocks[number];
        return ref Unsafe.AsRef<TValue>(block.Find(block.Locate((int)neighbor), (int)neighbor));
    }

    /// <summary>Visits those of many edges that exist, so that their cache misses overlap.</summary>
    public void Find<TVisitor>(ReadOnlySpan<long> vertices, ReadOnlySpan<uint> neighbors, ref TVisitor visitor)
        where TVisitor : struct, IEdgeValueVisitor<TValue>, allows ref struct
    {
        var finding = new Finding<TVisitor> { Visitor = visitor };
        Run(vertices, neighbors, addsVertices: false, ref finding);
        visitor = finding.Visitor;
    }

    /// <summary>Moves the candidates that are the vertex's neighbours to the front, and gives their number. None is negative.</summary>
    [SkipLocalsInit]
    public int KeepNeighbors(long vertex, Span<int> candidates)
    {
        const int Group = 32;
        var (number, kept) = (_vertices.Find(vertex), 0);
        var homes = stackalloc int*[Group];
        for (var start = 0; number != VertexIndex.Absent && start < candidates.Length; start += Group)
        {
            ref var block = ref _blocks[number];
            var group = candidates.Slice(start, Math.Min(Group, candidates.Length - start));
            for (var i = 0; i < group.Length; i++)
            {
                Prefetch.Line((nint)(homes[i] = block.Locate(group[i])));
            }

            for (var i = 0; i < group.Length; i++)
            {
                candidates[kept] = group[i];
                kept += block.Contains(homes[i], group[i]) ? 1 : 0;
            }
        }

        return kept;
    }

    public bool Remove(long vertex, uint neighbor)
    {
        var number = _vertices.Find(vertex);
        if (number == VertexIndex.Absent || neighbor >= int.MaxValue)
        {
            return false;
        }

        ref var block = ref _blocks[number];
        var removed = block.Remove(block.Locate((int)neighbor), (int)neighbor, _allocator);
        EdgeCount -= removed ? 1 : 0;
        return removed;
    }

    /// <summary>Removes a vertex with its own edges. Edges of other vertices that name it are the caller's to remove.</summary>
    public bool RemoveVertex(long vertex)
    {
        var number = _vertices.Remove(vertex);
        if (number == VertexIndex.Absent)
        {
            return false;
        }

        EdgeCount -= _blocks[number].Degree;
        _blocks[number].Clear(_allocator);
        return true;
    }

    /// <inheritdoc cref="Compactor.Step"/>
    public bool Compact(int vertices) => _compactor.Step(vertices);

    public int Degree(long vertex) => _vertices.Find(vertex) is >= 0 and var number ? _blocks[number].Degree : 0;

    public EdgeLayout Layout(long vertex) => _vertices.Find(vertex) is >= 0 and var number ? _blocks[number].Layout : default;

    /// <summary>The vertex's edges in no promised order. Any change to the store invalidates the walk.</summary>
    public EdgeEnumerator Edges(long vertex) =>
        _vertices.Find(vertex) is >= 0 and var number ? new EdgeEnumerator(in _blocks[number]) : default;

    public void Dispose()
    {
        _vertices.Dispose();
        _blocks.Dispose();
        _allocator.Dispose();
    }

    private static int KeyOf(uint neighbor)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual(neighbor, (uint)int.MaxValue);
        return (int)neighbor;
    }

    /// <summary>Sends edges through the pipeline. One whose vertex is absent is skipped, unless vertices are added.</summary>
    [SkipLocalsInit]
    private void Run<TOperation>(ReadOnlySpan<long> vertices, ReadOnlySpan<uint> neighbors, bool addsVertices, ref TOperation operation)
        where TOperation : struct, IArcOperation<TValue>, allows ref struct
    {
        ArgumentOutOfRangeException.ThrowIfNotEqual(neighbors.Length, vertices.Length);
        Span<int> numbers = stackalloc int[Stride];
        Span<Arc> arcs = stackalloc Arc[Stride];
        for (var start = 0; start < vertices.Length; start += Stride)
        {
            var (length, count) = (Math.Min(Stride, vertices.Length - start), 0);
            _vertices.Find(vertices.Slice(start, length), numbers);
            for (var i = 0; i < length; i++)
            {
                var number = numbers[i] == VertexIndex.Absent && addsVertices ? NumberOf(vertices[start + i]) : numbers[i];
                arcs[count] = new Arc(number, KeyOf(neighbors[start + i]), start + i);
                count += number != VertexIndex.Absent ? 1 : 0;
            }

            EdgePipeline.Run(_blocks.Items, _allocator, arcs[..count], ref operation);
        }
    }

    private int NumberOf(long vertex)
    {
        var number = _vertices.GetOrAdd(vertex);
        _blocks.EnsureCapacity(number + 1);
        return number;
    }

    internal struct EdgeEnumerator(ref readonly EdgeBlock<TValue> block)
    {
        private EdgeCursor<TValue> _cursor = new(in block);

        public readonly (uint Neighbor, TValue Value) Current => ((uint)_cursor.Neighbor, _cursor.Value);

        public readonly EdgeEnumerator GetEnumerator() => this;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext() => _cursor.MoveNext();
    }

    private ref struct Adding<TVisitor> : IArcOperation<TValue>
        where TVisitor : struct, IEdgeValueVisitor<TValue>, allows ref struct
    {
        public AdjacencyStore<TValue> Store;
        public TVisitor Visitor;

        public static bool Changes => true;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position)
        {
            var value = block.GetOrAdd(home, neighbor, Store._allocator, Store._threshold, out var added);
            Store.EdgeCount += added ? 1 : 0;
            Visitor.Visit(position, ref *value, added);
        }
    }

    private ref struct Finding<TVisitor> : IArcOperation<TValue>
        where TVisitor : struct, IEdgeValueVisitor<TValue>, allows ref struct
    {
        public TVisitor Visitor;

        public static bool Changes => false;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Apply(ref EdgeBlock<TValue> block, int* home, int neighbor, int position)
        {
            if (block.Find(home, neighbor) is var value && value != null)
            {
                Visitor.Visit(position, ref *value, added: false);
            }
        }
    }
}
