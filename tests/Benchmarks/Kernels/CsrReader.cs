using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Benchmarks.Kernels;

/// <summary>
/// The static baseline: compressed sparse rows with the store's own vertex numbers, sorted neighbours, huge pages and
/// prefetching.
/// </summary>
internal readonly unsafe struct CsrReader(long* offsets, int* neighbors, float* weights, int vertices) : IEdgeReader<float>
{
    /// <summary>Copies an undirected graph. The arrays are added to <paramref name="owned"/>, for the caller to dispose of.</summary>
    public static GraphView<CsrReader> Copy(GraphView<BlockReader<float>> graph, List<IDisposable> owned)
    {
        Span<T> Allocate<T>(long length)
            where T : unmanaged
        {
            var array = new NativeArray<T>();
            owned.Add(array);
            array.EnsureCapacity(checked((int)length));
            return array.AsSpan((int)length);
        }

        var offsets = Allocate<long>(graph.VertexLimit + 1);
        var neighbors = Allocate<int>(graph.ArcCount);
        var weights = Allocate<float>(graph.ArcCount);
        var source = graph.Out();
        for (int vertex = 0, at = 0; vertex < graph.VertexLimit; offsets[++vertex] = at)
        {
            var start = at;
            for (var run = source.FirstEdges(vertex, out var values); !run.IsEmpty; at += run.Length, run = source.NextEdges(out values))
            {
                run.CopyTo(neighbors[at..]);
                values.CopyTo(weights[at..]);
            }

            neighbors[start..at].Sort(weights[start..at]);
        }

        var reader = new CsrReader(AddressOf(offsets), AddressOf(neighbors), AddressOf(weights), graph.VertexLimit);
        return new()
        {
            VertexLimit = graph.VertexLimit,
            VertexCount = graph.VertexCount,
            EdgeCount = graph.EdgeCount,
            IsDirected = false,
            Exists = _ => true,
            Out = () => reader,
            In = () => reader,
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Degree(int vertex) => (int)(offsets[vertex + 1] - offsets[vertex]);

    public bool Contains(int vertex, int neighbor) => Head(vertex).BinarySearch(neighbor) >= 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> Head(int vertex) => new(neighbors + offsets[vertex], Degree(vertex));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<int> First(int vertex, int below = int.MaxValue)
    {
        var all = Head(vertex);
        if (below == int.MaxValue)
        {
            return all;
        }

        // Striding on from the start loads the lines that the scan will read, where a binary search would load others.
        var length = 0;
        while (length < all.Length && all[length] < below)
        {
            length += 8 + (length >> 4);
        }

        return all[..Math.Min(length, all.Length)];
    }

    public ReadOnlySpan<int> Next() => default;

    public ReadOnlySpan<int> FirstEdges(int vertex, out ReadOnlySpan<float> values)
    {
        values = new ReadOnlySpan<float>(weights + offsets[vertex], Degree(vertex));
        return Head(vertex);
    }

    public ReadOnlySpan<int> NextEdges(out ReadOnlySpan<float> values)
    {
        values = default;
        return default;
    }

    public void PreloadVertex(int vertex) => Prefetch.Line((nint)(offsets + vertex));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void PreloadHead(int vertex)
    {
        if ((uint)vertex < (uint)vertices)
        {
            Prefetch.Line((nint)(neighbors + offsets[vertex]));
        }
    }

    public void PreloadScan(int vertex) => PreloadHead(vertex);

    // The processor follows one long array by itself; loading whole lists ahead gains nothing.
    public void PreloadAfter(int vertex) => PreloadHead(vertex + 6);

    public void PreloadEdges(int vertex)
    {
        if ((uint)vertex < (uint)vertices)
        {
            for (long at = offsets[vertex], end = Math.Min(offsets[vertex + 1], at + 128); at < end; at += 16)
            {
                Prefetch.Line((nint)(neighbors + at));
                Prefetch.Line((nint)(weights + at));
            }
        }
    }

    private static T* AddressOf<T>(Span<T> native)
        where T : unmanaged => (T*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(native));
}
