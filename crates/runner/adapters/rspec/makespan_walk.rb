# frozen_string_literal: true

module MakespanAdapter
  # Runs examples in the order in which they are given, through RSpec's own `run` of each group. A
  # group stays open for as long as the next example is inside it, so its hooks run once.
  class Walk
    # Takes the place of a group's loop over its own examples.
    module Group
      def run_examples(reporter)
        walk = @makespan_walk
        @makespan_walk = nil
        walk ? walk.inside(self) { super(reporter) } : super
      end
    end
    RSpec::Core::ExampleGroup.singleton_class.prepend(Group)

    def initialize(reporter, examples)
      @reporter = reporter
      @examples = examples
      @marks = examples.each_value.with_object({}.compare_by_identity) do |example, marks|
        marks[example] = example.metadata.slice(:pending, :skip)
      end
      @waiting = []
    end

    def run
      @order = take(LINK.receive)
      until @order["type"] == "stop" || RSpec.world.wants_to_quit
        @is_closing = false
        example = peek
        enter(example.example_group.parent_groups.last) if example
      end
    end

    def inside(group)
      while (example = peek) && (depth = example.example_group.parent_groups.index(group))
        next enter(example.example_group.parent_groups[depth - 1]) if depth.positive?

        RSpec.world.filtered_examples[group] = [@waiting.shift]
        yield
        @waiting.clear if example.exception && @order["until_failure"]
      end
      # RSpec goes on to the group's children.
      select(group, [])
      true
    end

    private

    # The next example. Once there is none, it asks for more, while the groups are still open.
    def peek
      if @waiting.empty? && !@is_closing && !RSpec.world.wants_to_quit
        LINK.tell("ready")
        @order = take(LINK.receive)
        # A retry gets its context anew.
        @is_closing = @order["type"] != "run" || @order["has_retry"]
      end
      @waiting.first unless @is_closing || RSpec.world.wants_to_quit
    end

    def take(order)
      @waiting = order.fetch("ids", []).map { |id| @examples.fetch(id) }
      @waiting.each { |example| forget_last_run(example) }
      order
    end

    def enter(group)
      own = @waiting.take_while { |example| example.example_group.parent_groups.include?(group) }
      select(group, own)
      order = @order
      group.instance_variable_set(:@makespan_walk, self)
      group.run(@reporter)
      return unless group.instance_variable_get(:@makespan_walk) && @order.equal?(order)

      # A hook has failed or skipped them all.
      group.instance_variable_set(:@makespan_walk, nil)
      @waiting.shift(own.size)
    end

    def select(group, examples)
      by_group = examples.group_by(&:example_group)
      group.descendants.each do |one|
        RSpec.world.filtered_examples[one] = by_group.fetch(one, [])
        one.instance_variable_set(:@descendant_filtered_examples, nil)
      end
    end

    def forget_last_run(example)
      return unless example.execution_result.status

      [@reporter.examples, @reporter.failed_examples, @reporter.pending_examples].each { |list| list.delete(example) }
      example.instance_variable_set(:@exception, nil)
      example.metadata.delete_if { |key, _| %i[pending skip].include?(key) }.merge!(@marks[example])
      example.metadata[:execution_result] = RSpec::Core::Example::ExecutionResult.new
    end
  end
end
