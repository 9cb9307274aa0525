using CsCheck;
using LHGstore.Engine.LearnedIndex;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Tests.LearnedIndex;

public sealed unsafe class SplineLeafTests
{
    // Repeats are for LGstore, which stores a source once for each edge.
    private static readonly Gen<int[]> Keys = Gen.OneOf(
            Gen.Int[0, 5].Array[1, 100],
            Gen.Int[0, 2000].Array[1, 700],
            Gen.Int[0, int.MaxValue - 1].Array[1, 700],
            Gen.OneOf(Gen.Int[0, 50], Gen.Int[int.MaxValue - 50, int.MaxValue - 1]).Array[1, 300])
        .Select(keys => keys.Order().ToArray());

    [Fact]
    public void A_line_ends_where_the_prediction_leaves_it_and_the_last_has_no_end() =>
        Gen.Select(Keys, Gen.Int[0, 3], Gen.OneOf(Gen.Int[1, 40], Gen.Int[1, 5000])).Sample(
            (keys, growth, lines) =>
            {
                var model = stackalloc SplineModel[1];
                fixed (int* sample = keys)
                {
                    SplineModel.Fit(model, new KeySample<int>(sample, keys.Length, (Growth)growth), lines);
                }

                for (var line = 0; line < lines; line++)
                {
                    var end = SplineModel.KeyAfter(model, line);
                    Assert.True(SplineModel.Predict(model, end - 1) <= line);
                    Assert.True(end == int.MaxValue || SplineModel.Predict(model, end) > line);
                }

                Assert.Equal(int.MaxValue, SplineModel.KeyAfter(model, lines - 1));
            },
            iter: 500,
            threads: 1);

    [Fact]
    public void Filling_by_lines_puts_each_key_in_the_first_free_slot_from_its_home() =>
        Gen.Select(Keys, Gen.Int[0, 3], Gen.Int[1, 60], Gen.Int[1, 3]).Sample(
            (keys, growth, lines, spare) =>
            {
                using var allocator = new BlockAllocator();
                var leaf = new GappedLeaf<int, int> { Count = keys.Length, Lines = lines + spare };
                leaf.Block = (byte*)allocator.Allocate(leaf.Bytes);
                long placed;
                fixed (int* sorted = keys, values = Enumerable.Range(0, keys.Length).ToArray())
                {
                    LeafBuilder<int, int>.Fit(leaf.Block, new KeySample<int>(sorted, keys.Length, (Growth)growth), lines);
                    placed = LeafBuilder<int, int>.Place(leaf, sorted, values);
                }

                var (indexes, next, missed) = (new Dictionary<int, int>(), 0, 0L);
                for (var i = 0; i < keys.Length; i++)
                {
                    var home = (int)GappedLeaf<int, int>.PredictIndex(leaf.Block, keys[i]);
                    next = Math.Max(next, home * 16);
                    missed += (next / 16) - home;
                    indexes[next++] = i;
                }

                Assert.Equal(next < leaf.Slots ? missed : -1, placed);
                for (var slot = 0; placed >= 0 && slot < leaf.Slots; slot++)
                {
                    var line = leaf.LineAt(slot / 16);
                    Assert.True(indexes.TryGetValue(slot, out var index)
                        ? line[slot % 16] == keys[index] && Line<int, int>.Values(line)[slot % 16] == index
                        : line[slot % 16] == int.MaxValue);
                }
            },
            iter: 500,
            threads: 1);
}
