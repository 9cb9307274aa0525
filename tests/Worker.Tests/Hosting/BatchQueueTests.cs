using LHGstore.Worker.Pipeline;

namespace LHGstore.Worker.Tests.Hosting;

public sealed class BatchQueueTests
{
    [Fact]
    public void A_small_batch_overtakes_other_shards_a_few_times_and_never_its_own()
    {
        const int Capacity = 3;
        for (var seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            var queue = new BatchQueue<int, int>(Capacity);
            List<(int Shard, int Batch, bool IsAhead)> waiting = [];
            var (added, overtaken) = (0, 0);
            for (var step = 0; step < 100; step++)
            {
                AddSome();
                Assert.Equal(waiting.Count > 0, queue.TryPeek(out var next));
                if (waiting.Count > 0)
                {
                    var head = waiting.OrderBy(each => each.IsAhead).First();
                    var hasWaited = overtaken >= Capacity && head == waiting.Find(each => each.Shard == head.Shard);
                    var due = hasWaited ? head : waiting.OrderByDescending(each => each.IsAhead).First();
                    Assert.Equal((due.Shard, due.Batch), next);
                    Assert.Equal(due, waiting.Find(each => each.Shard == due.Shard));

                    AddSome();
                    queue.RemovePeeked();
                    waiting.Remove(due);
                    overtaken = due.IsAhead && waiting.Exists(each => !each.IsAhead) ? overtaken + 1 : 0;
                    Assert.InRange(overtaken, 0, 2 * Capacity);
                }

                Assert.Equal(waiting.Count, queue.Count);
                Assert.Equal(waiting.Count(each => each.Shard == 0), queue.CountOf(0));
            }

            void AddSome()
            {
                for (var count = random.Next(seed % 2 == 0 ? 2 : 3); count > 0; count--)
                {
                    var (shard, isSmall) = (random.Next(5), random.Next(2) == 0);
                    var isAhead = isSmall && !waiting.Exists(each => each.Shard == shard)
                        && waiting.Count(each => each.IsAhead) < Capacity;
                    var fits = isAhead || waiting.Count(each => !each.IsAhead) < Capacity;
                    Assert.Equal(fits, queue.TryAdd(shard, ++added, isSmall));
                    waiting.AddRange(fits ? [(shard, added, isAhead)] : []);
                }
            }
        }
    }
}
