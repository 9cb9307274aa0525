using System.Runtime.CompilerServices;

namespace LHGstore.Engine.Graphs;

/// <summary>
/// Cuts the vertex numbers into ranges that widen as a logarithm's steps do. Busy vertices have low numbers, so equal ranges
/// would put most arcs in the first few.
/// </summary>
internal readonly struct VertexRanges
{
    private const int Doublings = 10;
    private const int FractionBits = 23;

    private readonly long _offset;
    private readonly int _droppedBits;
    private readonly int _first;

    /// <summary>About ten ranges, times two to the power of <paramref name="detailBits"/>.</summary>
    public VertexRanges(int vertexLimit, int detailBits)
    {
        _offset = (vertexLimit >> Doublings) + 1;
        _droppedBits = FractionBits - detailBits;
        _first = Of(0);
        Count = Of(vertexLimit) + 1;
    }

    public int Count { get; }

    /// <summary>A float's exponent and the top of its fraction are a logarithm that never decreases.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Of(int vertex) => (BitConverter.SingleToInt32Bits(vertex + _offset) >> _droppedBits) - _first;
}
