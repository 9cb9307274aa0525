using CsCheck;
using LHGstore.Engine.Graphs;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Tests.Graphs;

public sealed unsafe class EdgeBlockTests
{
    [Fact]
    public void The_low_neighbour_is_a_neighbour_and_the_lowest_until_that_is_removed() =>
        Gen.Int[1, 40].SelectMany(range => Gen.Int[0, range].Array[1, 150]).Sample(
            toggled =>
            {
                Verify<NoValue>(toggled);
                Verify<int>(toggled);
                Verify<double>(toggled);
            },
            iter: 200,
            threads: 1);

    private static void Verify<TValue>(int[] toggled)
        where TValue : unmanaged
    {
        using var allocator = new BlockAllocator();
        var block = stackalloc EdgeBlock<TValue>[] { default };
        SortedSet<int> model = [];
        var lostLowest = false;
        foreach (var neighbor in toggled)
        {
            if (model.Add(neighbor))
            {
                block->GetOrAdd(null, neighbor, allocator, threshold: 60, out _);
            }
            else
            {
                lostLowest = model.Count > 1 && (lostLowest || neighbor == model.Min);
                Assert.True(model.Remove(neighbor) && block->Remove(null, neighbor, allocator));
            }

            Assert.True(model.Count == 0 || (lostLowest ? model.Contains(block->LowNeighbor) : block->LowNeighbor == model.Min));
        }
    }
}
