using LHGstore.Worker.Delivery;
using LHGstore.Worker.Settings;

namespace LHGstore.Worker.Tests.Output;

public sealed class OutputQueueTests
{
    private static readonly Lease Lease = Lease.New();

    [Fact]
    public void An_alert_overtakes_the_output_of_a_pass()
    {
        var queue = new OutputQueue();
        for (var i = 0; i < 1000; i++)
        {
            queue.Add(new Plain(i, Urgent: false, Size: 1000), Lease);
        }

        queue.TakeRound();
        var alert = new Plain(1000, Urgent: true, Size: 1000);
        queue.Add(alert, Lease);
        queue.FinishRound();

        Assert.True(queue.IsLong);
        Assert.Same(alert, queue.TakeRound()[0].Message);
    }

    [Fact]
    public void Alerts_hold_up_no_pass()
    {
        var queue = new OutputQueue();
        queue.Add(new Plain(0, Urgent: true, Size: OutputQueue.MaxRoundWeight), Lease);
        Assert.False(queue.IsLong);
    }

    [Fact]
    public void Each_lane_keeps_its_order_and_nothing_unsent_is_acknowledged()
    {
        for (var seed = 0; seed < 200; seed++)
        {
            var random = new Random(seed);
            var queue = new OutputQueue();
            List<OutputMessage> added = [], sent = [];
            for (var step = 0; step < 20 || sent.Count < added.Count; step++)
            {
                AddSome();
                Assert.Equal(sent.Count < added.Count, queue.WaitAsync().IsCompleted);
                var round = queue.TakeRound().ConvertAll(each => each.Message);
                Assert.Equal(sent.Count < added.Count, round.Count > 0);

                // Stats vouch for all that came before them.
                Assert.All(round.OfType<StatsMessage>(), stats => Assert.Equal(SentInARow(), added.IndexOf(stats)));
                AddSome();
                Assert.Equal(SentInARow(), queue.Acknowledged);
                Assert.Equal(added.Except(sent).Sum(each => (long)each.Weight) > OutputQueue.MaxWeight, queue.IsFull);

                queue.FinishRound();
                sent.AddRange(round);
                Assert.Equal(SentInARow(), queue.Acknowledged);
                Assert.Equal(added.Count, queue.Published);

                void AddSome()
                {
                    for (var count = step < 20 ? random.Next(6) : 0; count > 0; count--)
                    {
                        added.Add(random.Next(8) == 0
                            ? new StatsMessage(default!, added.Count, null!, 0, default)
                            : new Plain(added.Count, random.Next(2) == 0, 1 << random.Next(8, 26)));
                        queue.Add(added[^1], Lease);
                    }
                }
            }

            Assert.Equal(added.Where(each => each.IsUrgent), sent.Where(each => each.IsUrgent));
            Assert.Equal(added.Where(each => !each.IsUrgent), sent.Where(each => !each.IsUrgent));

            int SentInARow() => added.TakeWhile(sent.Contains).Count();
        }
    }

    private sealed record Plain(int Number, bool Urgent, int Size) : OutputMessage
    {
        public override int Weight => Size;

        public override bool IsUrgent => Urgent;

        public override string TopicIn(TopicSettings topics) => Urgent ? topics.Alerts : topics.DeadLetters;
    }
}
