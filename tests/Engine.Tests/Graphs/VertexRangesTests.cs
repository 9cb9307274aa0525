using CsCheck;
using LHGstore.Engine.Graphs;

namespace LHGstore.Engine.Tests.Graphs;

public sealed class VertexRangesTests
{
    // The sorter writes at a range's counter with no check, and a float rounds numbers above 2^24.
    [Fact]
    public void Ranges_ascend_and_stay_within_their_count() =>
        Gen.Select(Gen.Int[1, int.MaxValue], Gen.Int[0, 30], Gen.Int[0, 5], Gen.Int[0, int.MaxValue].Array[20]).Sample(
            (largest, shift, detailBits, draws) =>
            {
                var limit = Math.Max(1, largest >> shift);
                var ranges = new VertexRanges(limit, detailBits);

                var found = draws.Select(draw => draw % limit).Append(0).Append(limit - 1).Order().Select(ranges.Of).ToArray();

                Assert.Equal(found.Order(), found);
                Assert.Equal(0, found[0]);
                Assert.InRange(ranges.Count, found[^1] + 1, (11 << detailBits) + 1);
            },
            iter: 2000,
            threads: 1);
}
